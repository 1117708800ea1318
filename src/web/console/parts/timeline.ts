import type { Moment, Story } from "../../../oversight/reports/views.ts";
import { showAmount } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { address, transaction } from "../links/chain.ts";
import { type Action, actionButton } from "./dialog.ts";
import { card, empty, entryList, hrefOf, link, muted, quoted, row, time } from "./parts.ts";
import { duration, inWords, ton } from "./words.ts";

/** What the pages of deals, stakes, sessions and payments share. */

const detailsInWords: Record<string, (value: string, asset: string) => string> = {
  amountNano: showAmount,
  ownerShareBps: (value) => `owner's share ${Number(value) / 100} %`,
  seconds: (value) => `by ${duration(Number(value))}`,
  field: (value) => inWords(value).toLowerCase(),
  outcome: (value) => `outcome: ${value}`,
  succeeded: (value) => (value === "true" ? "as paid" : "as not paid"),
};

export function detailsOf(data: Record<string, unknown>): string {
  return Object.entries(detailsInWords)
    .flatMap(([name, show]) =>
      data[name] === undefined || data[name] === null ? [] : show(String(data[name]), String(data.asset ?? "TON")),
    )
    .join(", ");
}

const plainerActions: Record<string, string> = { "stake.paying": "Stake placed", "session.waiting": "Players matched" };

export const actionInWords = (action: string) => plainerActions[action] ?? inWords(action);

function describe(moment: Moment): Child[] {
  if (moment.kind === "entries") {
    return [
      el("p", {}, muted("Ledger: "), link(hrefOf({ kind: "transfer", id: moment.txRef }), moment.title)),
      entryList(moment.entries),
    ];
  }
  if (moment.kind === "chain") {
    const { direction, nature, asset, amountNano, feesNano, counterparty, booked, txHash } = moment;
    const remarks = [
      nature !== "sent" && inWords(nature).toLowerCase(),
      feesNano !== "0" && `gas ${ton(feesNano)}`,
      !booked && "not confirmed yet",
    ];
    const title = [
      `${showAmount(amountNano, asset)} ${direction === "IN" ? "arrived" : "left"}`,
      ...remarks.filter(Boolean),
    ].join(", ");
    const other = counterparty && el("small", {}, direction === "IN" ? "From " : "To ", address(counterparty));
    return [el("p", {}, muted("Chain: "), title), other, el("small", {}, "Hash ", transaction(txHash))];
  }
  const { action, actorRole, actorId, reason, data } = moment;
  const details = detailsOf(data);
  const mark = actorRole === "operator" && !moment.actorProven ? " (claimed)" : "";
  const actor = actorRole !== "service" && muted(` by ${actorRole} ${actorId}${mark}`);
  return [
    el(
      "p",
      {},
      el(
        "strong",
        {},
        actionInWords(action).replace(/^Deal (.)/, (_, first) => first.toUpperCase()),
      ),
      details && ` (${details})`,
      actor,
    ),
    quoted(reason),
  ];
}

export function timeline({ timeline: { moments, isCut } }: Story): HTMLElement {
  const item = (moment: Moment) =>
    el("li", { class: `of-${moment.kind}` }, time(moment.at), el("div", {}, ...describe(moment)));
  return card(
    "Timeline (UTC)",
    isCut && empty("The oldest part is left out. The ledger and the audit log have all of it."),
    moments.length > 0 ? el("ol", { class: "timeline" }, ...moments.map(item)) : empty("Nothing is recorded yet."),
  );
}

/** The server says which actions are allowed, and the page only how to ask for each. */
export function allowedActions({ actions }: Story, known: Record<string, Action[]>): Child {
  const buttons = actions.flatMap((name) => known[name] ?? []).flatMap((action) => actionButton(action) ?? []);
  return buttons.length > 0 && row(...buttons);
}
