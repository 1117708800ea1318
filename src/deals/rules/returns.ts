import { entriesIn } from "../../ledger/operations.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import { isDust } from "../../rails/ton/rules/index.ts";
import { type Cause, type Decision, enter, keyOf, post, record, send } from "./draft.ts";
import type { Payment } from "./model.ts";
import { feeFor, routeBack } from "./routes.ts";

const { debit, credit } = entriesIn("TON");

/** Marks coins in UNAPPLIED as not the deal's to keep. */
export function oweBack({ deal }: Decision, payment: Payment): void {
  if (isDust(payment.amountNano, deal.terms.flatFeeNano)) deal.progress.owedDustNano += payment.amountNano;
  else deal.progress.owedBack.push(payment);
}

/** Ends a deal that was never funded. Whatever was paid towards it goes back. */
export function abandon(decision: Decision, status: "CANCELLED" | "EXPIRED", event: string, cause?: Cause): void {
  const { progress } = decision.deal;
  for (const payment of progress.payments) oweBack(decision, payment);
  progress.owedDustNano += progress.dustNano;
  progress.payments = [];
  progress.dustNano = 0n;
  enter(decision, status, event, cause && { cause });
}

function keepAsDust(decision: Decision, step: string, amountNano: bigint): void {
  post(decision, step, {
    type: "DUST",
    description: "Too little to send back",
    entries: [
      ...debit(tonAccounts.unapplied(decision.deal.id), amountNano),
      ...credit(tonAccounts.treasury, amountNano),
    ],
  });
}

export function sendBackWhatIsOwed(decision: Decision): void {
  const { deal, facts } = decision;
  const { progress } = deal;
  const unapplied = tonAccounts.unapplied(deal.id);
  if (facts.frozen.has(unapplied)) return;

  for (const { txHash, sender, amountNano } of progress.owedBack) {
    const route = routeBack(deal, sender);
    const feeNano = feeFor(deal, route);
    if (isDust(amountNano, feeNano)) {
      keepAsDust(decision, `dust:${txHash}`, amountNano);
      continue;
    }
    const step = `return:${txHash}`;
    progress.returnsUnderWay.push(keyOf(deal, step));
    send(decision, step, {
      purpose: "return",
      accountId: unapplied,
      ...route,
      amountNano: amountNano - feeNano,
      withheldNano: feeNano,
    });
  }
  // Dust is owed only when the deal is funded or abandoned. One of those happens, once, so one key is enough.
  keepAsDust(decision, "dust", progress.owedDustNano);
  progress.owedBack = [];
  progress.owedDustNano = 0n;
}

export function announceReturns(decision: Decision): void {
  const { progress } = decision.deal;
  const underWay = new Set(progress.returnsUnderWay);
  for (const { id, status, amountNano, txHash } of decision.transfers) {
    if (status !== "confirmed" || !underWay.delete(id)) continue;
    record(decision, "coinsReturned", { data: { amountNano, txHash }, notice: "deal.returned" });
  }
  progress.returnsUnderWay = [...underWay];
}
