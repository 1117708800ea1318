import { ugx } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get } from "../api.ts";
import { subject } from "../links/subjects.ts";
import { actionButton } from "../parts/dialog.ts";
import { pagedTable, table, type Visit } from "../parts/lists.ts";
import { badge, card, code, empty, facts, heading, lines, linkTo, time, timeAndAge } from "../parts/parts.ts";
import { counted, inWords, providerNames, shortened, ton, usdt } from "../parts/words.ts";
import type { Report } from "../replies.ts";

export const countOf = ({ checks }: Report) => checks.reduce((sum, { findingCount }) => sum + findingCount, 0);
const outcomeOf = (report: Report) => badge(report.ok ? "clean" : "findings");

export const reconcileNow = () =>
  actionButton<Report>({
    label: "Reconcile now",
    about:
      "Checks the ledger, the chain and every open deal and stake. If it finds money missing, it pauses outgoing payments.",
    path: "reconciliation",
    movesMoney: false,
    done: (report) =>
      report.ok ? "The reconciliation is clean." : `The reconciliation has ${counted(countOf(report), "finding")}.`,
  });

export function findingList(findings: Report["findings"]): HTMLElement {
  const item = (finding: Report["findings"][number]) => {
    const weight = el(
      "span",
      { class: `badge ${finding.pauses ? "bad" : "warn"}` },
      `${inWords(finding.check)}${finding.pauses ? ", pauses payments" : ""}`,
    );
    return el("li", {}, el("p", {}, weight, " ", subject(finding.subject)), el("p", {}, finding.message));
  };
  return el("ul", { class: "findings" }, ...findings.map(item));
}

export async function reportsPage(visit: Visit): Promise<Child[]> {
  return [
    heading("Reconciliation", reconcileNow()),
    await pagedTable<Report>(
      visit,
      { route: "reconciliation", whenEmpty: "None has run yet. One runs every six hours." },
      {
        Report: ({ id }) => linkTo("report", id),
        "Finished (UTC)": ({ finishedAt }) => time(finishedAt),
        Outcome: outcomeOf,
        "#Findings": (report) => `${countOf(report)}`,
      },
    ),
  ];
}

function figuresOf({ figures }: Report["checks"][number]): Child {
  function show([name, figure]: [string, string]): string {
    if (name.endsWith("Nano")) return `${inWords(name.replace(/Nano$/, ""))}: ${ton(figure)}`;
    if (name.endsWith("Usdt")) return `${inWords(name.replace(/Usdt$/, ""))}: ${usdt(figure)}`;
    const [provider = "", wallet] = name.split(".");
    const shillings = /^(-?\d+)(\.0+)?$/.exec(figure)?.[1];
    if (wallet && shillings) return `${providerNames[provider] ?? provider}, ${wallet}: ${ugx(shillings)}`;
    return `${inWords(name)}: ${figure}`;
  }
  const all = Object.entries(figures).map((figure) => el("span", { class: "quoted" }, show(figure)));
  return all.length > 0 && lines(...all);
}

export async function reportPage({ id }: Visit): Promise<Child[]> {
  const report = await get<Report>(`reconciliation/${encodeURIComponent(id)}`);
  const { findings, checks } = report;
  const unlisted = countOf(report) - findings.length;
  return [
    heading(`Report ${shortened(report.id)}`, outcomeOf(report)),
    card(
      "Run",
      facts({ Id: code(report.id), Started: timeAndAge(report.startedAt), Finished: timeAndAge(report.finishedAt) }),
    ),
    card(
      "Findings",
      findings.length > 0 ? findingList(findings) : empty("None."),
      unlisted > 0 && empty(`And ${unlisted} more.`),
    ),
    card(
      "Checks",
      table(
        checks,
        {
          Check: ({ check }) => inWords(check),
          Outcome: ({ complete, findingCount }) =>
            badge(!complete ? "incomplete" : findingCount > 0 ? "findings" : "clean"),
          Figures: figuresOf,
        },
        "None ran.",
      ),
    ),
  ];
}
