import type { Matters, Overview, Revenue, Takings } from "../../../oversight/reports/views.ts";
import { showAmount, ugx } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get, type Listing } from "../api.ts";
import { chart } from "../parts/chart.ts";
import { actionButton } from "../parts/dialog.ts";
import { reasonField } from "../parts/fields.ts";
import { floatSummary } from "../parts/floats.ts";
import {
  card,
  columns,
  empty,
  facts,
  heading,
  hrefOf,
  link,
  muted,
  notice,
  places,
  quoted,
  row,
} from "../parts/parts.ts";
import { surplusOf, verdictOf } from "../parts/safety.ts";
import { counted, duration, relative, secondsSince, shortened } from "../parts/words.ts";
import type { Report } from "../replies.ts";
import { countOf, findingList, reconcileNow } from "./reconciliation.ts";

const FINDINGS_SHOWN = 3;
const TAKINGS_KEPT_MILLISECONDS = 300_000;

type Pauses = { paused: boolean; pauses: { reason: string; startedAt: string }[] };

const kindsOfMatters: Record<keyof Overview["attention"], [one: string, many: string, all: string]> = {
  unknownMessages: ["unknown message to explain", "unknown messages to explain", "#/treasury"],
  shortWallets: ["wallet that is short", "wallets that are short", "#/reconciliation"],
  approvals: ["payment to approve", "payments to approve", "#/approvals"],
  lockedWallets: ["wallet that the issuer has locked", "wallets that the issuer has locked", "#/deals"],
  gas: ["wait for TON in the treasury wallet", "waits for TON in the treasury wallet", "#/treasury"],
  failedTransfers: ["failed transfer to retry", "failed transfers to retry", "#/deals?hasFailedTransfer=true"],
  stuckTransfers: ["stuck transfer", "stuck transfers", "#/deals?status=SETTLING"],
  addresses: ["deal that lacks an address", "deals that lack an address", "#/deals?lacksAddress=true"],
  reviews: ["deposit to review", "deposits to review", "#/deals?waitingFor=depositReview"],
  disputes: ["dispute to rule on", "disputes to rule on", "#/deals?status=DISPUTED"],
  payments: ["mobile money payment to resolve", "mobile money payments to resolve", "#/payments?status=pending"],
  lowFloats: ["float to top up", "floats to top up", "#/treasury"],
  frozen: ["frozen account", "frozen accounts", "#/accounts?frozen=true"],
};

function matterLine({ kind, id, amount, asset, since, about }: Matters["oldest"][number]): HTMLElement {
  return el(
    "li",
    {},
    link(hrefOf({ kind, id }), kind === "account" ? shortened(id) : `${places[kind].name} ${shortened(id)}`),
    quoted(about) || el("span"),
    el("span", { class: "amount" }, showAmount(amount, asset)),
    muted(`for ${duration(secondsSince(since))}`),
  );
}

function needs(attention: Overview["attention"]): HTMLElement {
  const groups = Object.entries(kindsOfMatters).flatMap(([name, [one, many, all]]): Child[] => {
    const { count, isCapped, oldest } = attention[name as keyof typeof attention];
    if (count === 0) return [];
    const title = el(
      "h3",
      {},
      `${isCapped ? "At least " : ""}${counted(count, one, many)} `,
      name === "approvals" ? link(all, "Decide") : count > oldest.length && link(all, "See all"),
    );
    return [title, el("ul", { class: "matters" }, ...oldest.map(matterLine))];
  });
  const nothing = "Nothing. No deposit, dispute, transfer, payment or frozen account waits for an operator.";
  return card("What needs you", ...(groups.length > 0 ? groups : [empty(nothing)]));
}

function coinsCard(asset: string, coins: NonNullable<Overview["ton"]>, unswept = "0"): HTMLElement {
  const show = (amount: string | bigint) => showAmount(amount, asset);
  const surplus = surplusOf(coins);
  return card(
    asset,
    facts({
      "Held in deals": show(coins.held),
      "Of that, revenue to sweep": unswept !== "0" && link("#/treasury", show(unswept)),
      "Platform's own": show(coins.platform),
      "On the chain": el("strong", {}, show(coins.onChain)),
      Difference: surplus === 0n ? "None" : el("strong", { class: "alarming" }, show(surplus)),
      "Arrived, not confirmed": coins.unconfirmed !== "0" && show(coins.unconfirmed),
    }),
  );
}

function funds({ ton, usdt, ugx: shillings }: Overview, revenue: Revenue | null): Child[] {
  return [
    ton && coinsCard("TON", ton, revenue?.TON.unswept),
    usdt && coinsCard("USDT", usdt, revenue?.USDT.unswept),
    card(
      "Mobile money",
      facts({
        "Held for players": ugx(shillings.held),
        "Platform's own": ugx(shillings.platform),
        "Due at the providers": el("strong", {}, ugx(BigInt(shillings.held) + BigInt(shillings.platform))),
      }),
    ),
  ];
}

function paymentsSwitch(paused: boolean): Child {
  return actionButton({
    label: paused ? "Resume payments" : "Pause payments",
    about: paused
      ? "Every payout, refund and withdrawal that is waiting will be sent. The same finding will not pause them again."
      : "Stops new payouts, refunds and withdrawals, on the chain and by mobile money. Deposits are still taken, and what is signed still lands.",
    path: `payments/${paused ? "resume" : "pause"}`,
    fields: () => [reasonField()],
    movesMoney: false,
    done: `Outgoing payments are ${paused ? "running again" : "paused"}.`,
  });
}

function pauseEvent({ pauses }: Pauses): HTMLElement {
  const reasons = pauses.map(({ reason, startedAt }) =>
    el("p", {}, quoted(reason), muted(` (${relative(startedAt)})`)),
  );
  return notice("bad", el("h2", {}, "Outgoing payments are paused."), ...reasons, row(paymentsSwitch(true)));
}

function lastReport(report: Report | null): HTMLElement {
  const count = report ? countOf(report) : 0;
  const outcome = count === 0 ? "Clean" : counted(count, "finding");
  return card(
    "Last reconciliation",
    report
      ? el("p", {}, link(hrefOf({ kind: "report", id: report.id }), outcome), `, ${relative(report.finishedAt)}.`)
      : empty("None yet."),
    report &&
      count > 0 &&
      findingList([...report.findings].sort((a, b) => +b.pauses - +a.pauses).slice(0, FINDINGS_SHOWN)),
    row(reconcileNow()),
  );
}

async function readLastReport(): Promise<Report | null> {
  const [last] = (await get<Listing<Report>>("reconciliation", { limit: "1" })).items;
  if (!last) return null;
  return last.ok ? { ...last, findings: [] } : get(`reconciliation/${last.id}`);
}

let kept: { takings: Takings; until: number } | undefined;

/** It is the costly part of the page, and not worth reading at each refresh. */
async function readTakings(): Promise<Takings> {
  if (!kept || kept.until < Date.now())
    kept = { takings: await get("console/takings"), until: Date.now() + TAKINGS_KEPT_MILLISECONDS };
  return kept.takings;
}

addEventListener("acted", () => {
  kept = undefined;
});

export async function overviewPage(): Promise<Child[]> {
  const [overview, payments, report, takings, floats, revenue] = await Promise.all([
    get<Overview>("console/overview"),
    get<Pauses>("payments"),
    readLastReport(),
    readTakings().catch(() => null),
    floatSummary(),
    get<Revenue>("console/revenue").catch(() => null),
  ]);
  const { tone, headline, reasons } = verdictOf(overview, report);
  const waiting = Object.values(overview.attention).reduce((sum, { count }) => sum + count, 0);
  const call = waiting > 0 ? ` ${counted(waiting, "thing needs", "things need")} you.` : "";
  return [
    heading("Overview", !payments.paused && row(muted("Outgoing payments are running."), paymentsSwitch(false))),
    notice(tone, el("h2", {}, headline, call), ...reasons.map((reason) => el("p", {}, reason))),
    payments.paused && pauseEvent(payments),
    waiting > 0 && needs(overview.attention),
    el("div", { class: "columns funds" }, ...funds(overview, revenue)),
    columns(waiting === 0 && needs(overview.attention), lastReport(report)),
    floats,
    takings
      ? columns(
          overview.ton && chart("TON deals settled", takings.TON, "TON"),
          takings.USDT && chart("USDT deals settled", takings.USDT, "USDT"),
          chart("Matches settled", takings.UGX, "UGX"),
        )
      : empty("Volume and revenue could not be read."),
  ];
}
