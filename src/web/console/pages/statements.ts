import { showAmount } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get, hasCode, type Query, withQuery } from "../api.ts";
import { learnDecimals } from "../assets.ts";
import { subject } from "../links/subjects.ts";
import { type Columns, pageTable, readAllPages, readPage, type Visit } from "../parts/lists.ts";
import { button, card, empty, facts, heading, hrefOf, link, notice, quoted, row, time } from "../parts/parts.ts";
import { inWords, messageOf, shortened, signed } from "../parts/words.ts";
import type { Account, Statement, StatementLine } from "../replies.ts";
import { type StatementOf, statementCsv } from "../statement-csv.ts";

export const entryColumns: Columns<StatementLine> = {
  "Time (UTC)": ({ createdAt }) => time(createdAt),
  Entry: ({ txRef, type }) => link(hrefOf({ kind: "transfer", id: txRef }), inWords(type)),
  For: ({ reference, description }) => (reference ? subject(reference) : quoted(description)),
  "#Change": ({ debit, credit, asset }) => signed(credit ?? `-${debit}`, asset),
  "#Balance after": ({ balanceAfter, asset }) => showAmount(balanceAfter, asset),
};

function assetChoices(path: string, filter: Query, { balances }: Account): HTMLElement {
  const choice = (asset: string) =>
    el("a", { href: withQuery(path, { ...filter, asset }), "aria-current": asset === filter.asset && "true" }, asset);
  return el("nav", { class: "filters", "aria-label": "Assets" }, ...balances.map(({ asset }) => choice(asset)));
}

function periodForm(path: string, filter: Query): HTMLElement {
  const day = (name: string) =>
    el("input", { type: "date", value: filter[name] ?? "", min: "1970-01-01", max: "9999-12-31" });
  const [from, to] = [day("from"), day("to")];
  const onsubmit = (event: Event) => {
    event.preventDefault();
    location.hash = withQuery(path, { ...filter, from: from.value, to: to.value });
  };
  return el(
    "form",
    { class: "row period", onsubmit },
    el("label", {}, "From (UTC)", from),
    el("label", {}, "Up to, not including", to),
    el("button", {}, "Show"),
  );
}

function saveFile(name: string, csv: string): void {
  const href = URL.createObjectURL(new Blob([csv], { type: "text/csv;charset=utf-8" }));
  el("a", { href, download: name }).click();
  // Some browsers read the file only after the click has returned.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The file is saved only once every page has come, so it is never a part of the statement. */
function downloadButton(route: string, statement: StatementOf): HTMLElement {
  const { account, ...filter } = statement;
  const name = ["statement", account, filter.asset, filter.from, filter.to && `to-${filter.to}`]
    .filter(Boolean)
    .join("-");
  const failure = el("span", { class: "alarming", role: "alert" });
  const download = button("Download CSV", async () => {
    download.disabled = true;
    failure.textContent = "";
    try {
      const pages = await readAllPages<Statement>(route, filter);
      saveFile(`${name.replace(/[^\w-]+/g, "_")}.csv`, statementCsv(statement, pages));
    } catch (error) {
      failure.textContent = `${messageOf(error)} Nothing was saved.`;
    } finally {
      download.disabled = false;
    }
  });
  return row(download, failure);
}

export async function statementPage(visit: Visit): Promise<Child[]> {
  const accountRoute = `accounts/${encodeURIComponent(visit.id)}`;
  const [account] = await Promise.all([get<Account>(accountRoute), learnDecimals()]);
  const title = `Statement of ${shortened(account.id)}`;
  const back = link(hrefOf({ kind: "account", id: account.id }), "The account");
  const { asset = account.balances[0]?.asset, from, to } = visit.query;
  if (!asset) return [heading(title, back), empty("Nothing is booked here yet.")];

  const filter = { asset, from, to };
  const source = { route: `${accountRoute}/statement`, filter, whenEmpty: "Nothing is booked in this period." };
  const top = [heading(title, back), assetChoices(visit.path, filter, account), periodForm(visit.path, filter)];
  try {
    const page = await readPage<Statement>(visit, source);
    const balances = facts({ Opening: showAmount(page.opening, asset), Closing: showAmount(page.closing, asset) });
    return [
      ...top,
      card("Balances", balances, downloadButton(source.route, { account: account.id, ...filter })),
      card("Entries", pageTable(visit, source, entryColumns, page)),
    ];
  } catch (error) {
    // The form stays, so that the period can be put right.
    if (hasCode(error, "INVALID_INPUT")) return [...top, notice("bad", el("p", {}, messageOf(error)))];
    throw error;
  }
}
