import type { Entry, Place } from "../../../oversight/reports/views.ts";
import { type Child, el } from "../../shared/dom.ts";
import { relative, shortened, signed, statusInWords, utc } from "./words.ts";

export const places: Record<Place["kind"], { name: string; path: string }> = {
  deal: { name: "Deal", path: "deals" },
  stake: { name: "Stake", path: "queue" },
  session: { name: "Session", path: "sessions" },
  payment: { name: "Payment", path: "payments" },
  player: { name: "Player", path: "players" },
  account: { name: "Account", path: "accounts" },
  transfer: { name: "Ledger transfer", path: "ledger" },
  report: { name: "Report", path: "reconciliation" },
  treasury: { name: "Treasury", path: "treasury" },
  withdrawal: { name: "Treasury withdrawal", path: "treasury" },
  approval: { name: "Approval", path: "approvals" },
  audit: { name: "Audit log of", path: "audit" },
  workflow: { name: "Workflow", path: "workflows" },
};

export const hrefOf = ({ kind, id }: Place) =>
  `#/${places[kind].path}${id && `${kind === "audit" ? "?subjectId=" : "/"}${encodeURIComponent(id)}`}`;

export const link = (href: string, text: string) => el("a", { href }, text);

export const linkTo = (kind: Place["kind"], id: string) =>
  el("a", { href: hrefOf({ kind, id }), class: "id", title: id }, shortened(id) || places[kind].name);

export const outsideLink = (href: string, content: Child) =>
  el("a", { href, class: "outside", target: "_blank", rel: "noreferrer" }, content);

export const code = (text: string) => el("code", {}, text);
export const muted = (text: string) => el("span", { class: "muted" }, text);
/** Someone's own words, kept from turning the text around them. */
export const quoted = (text: string | null) => text && el("bdi", { class: "quoted" }, text);
export const time = (at: string) => el("time", { datetime: at }, utc(at));
export const timeAndAge = (at: string) => el("span", {}, time(at), " UTC ", muted(`(${relative(at)})`));

export type Tone = "good" | "warn" | "bad" | "plain";

const tones: [RegExp, Tone][] = [
  [/^(completed|confirmed|succeeded|matched|clean|approved)/i, "good"],
  [/failed|frozen|findings|incomplete/i, "bad"],
  [/disputed|overdue|review|approval/i, "warn"],
];

export function badge(status: string): HTMLElement {
  const tone = tones.find(([pattern]) => pattern.test(status))?.[1] ?? "plain";
  return el("span", { class: `badge ${tone}` }, statusInWords(status));
}

export const notice = (tone: Tone, ...content: Child[]) => el("div", { class: `notice ${tone}` }, ...content);
export const empty = (text: string) => el("p", { class: "empty" }, text);
export const row = (...content: Child[]) => el("div", { class: "row" }, ...content);

/** One under the other, in a table's cell. */
export const lines = (...content: Child[]) => el("div", { class: "lines" }, ...content);

export const button = (label: string, onclick: EventListener, style = "") =>
  el("button", { type: "button", class: style, onclick }, label);

export function heading(title: string, ...beside: Child[]): HTMLElement {
  return el("div", { class: "heading" }, el("h1", { tabindex: "-1" }, title), ...beside);
}

export const card = (title: string, ...content: Child[]) =>
  el("section", { class: "card", "aria-label": title }, el("h2", {}, title), ...content);

export const columns = (...cards: Child[]) => el("div", { class: "columns" }, ...cards);

/** A fact with no value is left out. */
export function facts(values: Record<string, Child>): HTMLElement {
  const given = Object.entries(values).filter(([, value]) => value);
  return el("dl", {}, ...given.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))));
}

export function entryList(
  entries: Entry[],
  show: (account: string) => Child = (id) => linkTo("account", id),
): HTMLElement {
  const line = ({ account, asset, change }: Entry) =>
    el("li", {}, show(account), el("span", { class: "amount" }, signed(change, asset)));
  return el("ul", { class: "entries" }, ...entries.map(line));
}
