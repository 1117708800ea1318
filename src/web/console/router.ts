import type { Hit } from "../../oversight/reports/views.ts";
import { byId, type Child, el } from "../shared/dom.ts";
import { hasCode, operator } from "./api.ts";
import { showNumbers } from "./links/players.ts";
import { titleOf } from "./network.ts";
import { accountPage, accountsPage } from "./pages/accounts.ts";
import { approvalPage, approvalsPage } from "./pages/approvals.ts";
import { dealPage, dealsPage } from "./pages/deals.ts";
import { jettonsPage } from "./pages/jettons.ts";
import { overviewPage } from "./pages/overview.ts";
import { paymentPage, paymentsPage, playerPage } from "./pages/payments.ts";
import { queuePage, stakePage } from "./pages/queue.ts";
import { reportPage, reportsPage } from "./pages/reconciliation.ts";
import { auditPage, hitsPage, ledgerPage, transferPage, workflowPage } from "./pages/records.ts";
import { sessionPage, sessionsPage } from "./pages/sessions.ts";
import { statementPage } from "./pages/statements.ts";
import { treasuryPage } from "./pages/treasury.ts";
import { withdrawalPage } from "./pages/withdrawals.ts";
import type { Visit } from "./parts/lists.ts";
import { button, empty, heading, hrefOf, link, notice, row } from "./parts/parts.ts";
import { messageOf, shortened, utc } from "./parts/words.ts";
import { find } from "./search.ts";

type Page = (visit: Visit) => Promise<Child[]> | Child[];

/** Kept here and not in the address, since what was searched for may be a phone number. */
let hits: Hit[] | undefined;

const sections = new Map<string, { name?: string; list?: Page; one?: Page }>([
  ["", { name: "Overview", list: overviewPage }],
  ["approvals", { name: "Approvals", list: approvalsPage, one: approvalPage }],
  ["deals", { name: "Deals", list: dealsPage, one: dealPage }],
  ["queue", { name: "Stakes", list: queuePage, one: stakePage }],
  ["sessions", { name: "Sessions", list: sessionsPage, one: sessionPage }],
  ["payments", { name: "Mobile money", list: paymentsPage, one: paymentPage }],
  ["accounts", { name: "Accounts", list: accountsPage, one: accountPage }],
  ["ledger", { name: "Ledger", list: ledgerPage, one: transferPage }],
  ["treasury", { name: "Treasury", list: treasuryPage, one: withdrawalPage }],
  ["reconciliation", { name: "Reconciliation", list: reportsPage, one: reportPage }],
  ["audit", { name: "Audit log", list: auditPage }],
  ["statements", { one: statementPage }],
  ["jettons", { one: jettonsPage }],
  ["players", { one: playerPage }],
  ["workflows", { one: workflowPage }],
  ["search", { list: () => hitsPage(hits), one: async ({ id }) => openOrList(await find(id)) }],
]);

/** The section that stays marked on a page that has none of its own. */
const parents: Record<string, string> = { statements: "accounts", jettons: "deals", players: "queue" };

const page = byId("page");
/** Only the answer to the newest request is shown. */
let requests = 0;
let readAt = "";

function addressed() {
  const [path = "", search = ""] = (location.hash || "#/").split("?");
  const [, section = "", id = ""] = path.split("/");
  return { path, section, id, query: Object.fromEntries(new URLSearchParams(search)) };
}

function openOrList(found: Hit[]): Child[] {
  const [only] = found;
  if (!only || found.length > 1) return hitsPage(found);
  location.replace(hrefOf(only));
  return [empty("Loading…")];
}

/** An address may have the id as the pages print it, cut short. */
async function pageOfOne(one: Page | undefined, visit: Visit): Promise<Child[] | undefined> {
  try {
    return await one?.(visit);
  } catch (error) {
    if (!hasCode(error, "NOT_FOUND", "INVALID_INPUT")) throw error;
    const others = (await find(visit.id).catch(() => [])).filter(
      ({ id }) => id !== visit.id && shortened(id) === visit.id,
    );
    if (others.length === 0) throw error;
    return openOrList(others);
  }
}

async function draw(): Promise<HTMLElement> {
  const { section, id, ...visit } = addressed();
  const { list, one } = sections.get(section) ?? {};
  const asked = { ...visit, id: decodeURIComponent(id) };
  const parts = id ? await pageOfOne(one, asked) : await list?.(asked);
  const content = el("div", {}, ...(parts ?? [heading("No such page"), link("#/", "Go to the overview")]));
  await showNumbers(content);
  return content;
}

function failure(error: unknown, retry: () => void): HTMLElement {
  const isMissing = hasCode(error, "NOT_FOUND", "INVALID_INPUT");
  const title = heading(isMissing ? "Not found" : "This page could not be read");
  return el(
    "div",
    {},
    title,
    notice("bad", el("p", {}, messageOf(error)), !isMissing && row(button("Try again", retry))),
  );
}

export const focusPage = () => page.querySelector("h1")?.focus({ preventScroll: true });

function show(content: HTMLElement): void {
  page.replaceChildren(content);
  document.title = titleOf(content.querySelector("h1")?.textContent ?? "Console");
  byId("stale").textContent = "";
  readAt = new Date().toISOString();
}

function begin(waiting: string): number {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  byId("done").textContent = "";
  page.replaceChildren(el("div", { role: "status" }, empty(waiting)));
  return ++requests;
}

/** Shows the page that the address names, and takes the keyboard to its heading. */
export async function navigate(): Promise<void> {
  if (!operator()) return;
  const request = begin("Loading…");
  const current = parents[addressed().section] ?? addressed().section;
  const links = [...sections].flatMap(([section, { name }]) =>
    name ? el("a", { href: `#/${section}`, "aria-current": section === current && "page" }, name) : [],
  );
  byId("sections").replaceChildren(...links);
  const content = await draw().catch((error) => failure(error, navigate));
  if (request !== requests) return;
  show(content);
  scrollTo(0, 0);
  // Someone who has begun to type a search keeps their place.
  if (document.activeElement !== byId("query")) focusPage();
}

const placeOf = (element: Element) =>
  `${element.tagName} ${element.textContent} ${element.closest("tr")?.querySelector("a")?.href}`;

/** Reads the page again in place. The focus stays where it was, and old figures are never left to pass for new. */
export async function refresh(): Promise<void> {
  if (!operator() || !page.querySelector("h1")) return;
  const request = ++requests;
  try {
    const content = await draw();
    if (request !== requests || document.querySelector("dialog")) return;
    const shown = page.firstElementChild as HTMLElement;
    if (content.isEqualNode(shown)) {
      byId("stale").textContent = "";
      readAt = new Date().toISOString();
      return;
    }
    const focused = page.contains(document.activeElement) ? document.activeElement : null;
    show(content);
    if (!focused) return;
    const same = [...page.querySelectorAll<HTMLElement>("a, button")].find(
      (each) => placeOf(each) === placeOf(focused),
    );
    if (same) same.focus({ preventScroll: true });
    else focusPage();
  } catch (error) {
    if (request !== requests || hasCode(error, "NOT_FOUND", "INVALID_INPUT")) return;
    byId("stale").textContent = `${messageOf(error)} This page is as it was at ${utc(readAt)} UTC.`;
  }
}

/** One hit opens at once. */
export async function search(text: string): Promise<void> {
  const request = begin("Searching…");
  try {
    const found = await find(text);
    if (request !== requests) return;
    hits = found;
    history.pushState(null, "", hits.length === 1 && hits[0] ? hrefOf(hits[0]) : "#/search");
    await navigate();
  } catch (error) {
    if (request !== requests) return;
    show(failure(error, () => search(text)));
    focusPage();
  }
}

export function forgetPage(): void {
  begin("");
  hits = undefined;
}
