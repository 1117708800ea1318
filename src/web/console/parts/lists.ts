import { type Child, el } from "../../shared/dom.ts";
import { get, type Listing, type Query, withQuery } from "../api.ts";
import { empty, link, row } from "./parts.ts";

const ROWS_PER_PAGE = 25;

/** What the address asks of a page. Filters and cursors are kept there, so Back and a shared link both work. */
export type Visit = { path: string; id: string; query: Query };

/** A name that starts with # is that of a column of figures. */
export type Columns<Item> = Record<string, (item: Item) => Child>;

export function table<Item>(items: readonly Item[], columns: Columns<Item>, whenEmpty: string): HTMLElement {
  if (items.length === 0) return empty(whenEmpty);
  const all = Object.entries(columns).map(([name, show]) => ({
    name: name.replace("#", ""),
    show,
    style: name.startsWith("#") && "amount",
  }));
  const cells = (item: Item) =>
    all.map(({ name, show, style }) => el("td", { class: style, "data-label": name }, show(item)));
  return el(
    "table",
    {},
    el("thead", {}, el("tr", {}, ...all.map(({ name, style }) => el("th", { scope: "col", class: style }, name)))),
    el("tbody", {}, ...items.map((item) => el("tr", {}, ...cells(item)))),
  );
}

type Source = { route: string; filter?: Query; cursorName?: string; whenEmpty: string };

/** The page of a list that the address names. */
export const readPage = <Reply>({ query }: Visit, { route, filter, cursorName = "cursor" }: Source) =>
  get<Reply>(route, { ...filter, cursor: query[cursorName], limit: `${ROWS_PER_PAGE}` });

export async function pagedTable<Item>(visit: Visit, source: Source, columns: Columns<Item>): Promise<HTMLElement> {
  return pageTable(visit, source, columns, await readPage<Listing<Item>>(visit, source));
}

export function pageTable<Item>(
  { path, query }: Visit,
  { cursorName = "cursor", whenEmpty }: Source,
  columns: Columns<Item>,
  { items, nextCursor }: Listing<Item>,
): HTMLElement {
  const cursor = query[cursorName];
  const pageAt = (at: string | undefined, text: string) => link(withQuery(path, { ...query, [cursorName]: at }), text);
  const pages =
    (cursor || nextCursor) &&
    row(cursor && pageAt(undefined, "First page"), nextCursor && pageAt(nextCursor, "Next page"));
  return el("div", { class: "listing" }, table(items, columns, whenEmpty), pages);
}

/** Every page of a list, in order. */
export async function readAllPages<Reply extends Listing<unknown>>(
  route: string,
  filter: Query = {},
): Promise<Reply[]> {
  const pages: Reply[] = [];
  for (let cursor: string | null = ""; cursor !== null; ) {
    const page: Reply = await get<Reply>(route, { ...filter, cursor, limit: "1000" });
    pages.push(page);
    cursor = page.nextCursor;
  }
  return pages;
}
