import { entriesIn } from "../ledger/operations.ts";
import { tonAccounts } from "../ledger/service-accounts.ts";
import { isDust } from "../ton/transfer.ts";
import { type Cause, type Decision, enter, keyOf, post, record, send } from "./decision.ts";
import type { Payment } from "./model.ts";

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

export function sendBackWhatIsOwed(decision: Decision): void {
  const { deal, facts } = decision;
  const { progress, terms } = deal;
  const unapplied = tonAccounts.unapplied(deal.id);
  if (facts.frozen.has(unapplied)) return;

  for (const { txHash, sender, amountNano } of progress.owedBack) {
    const step = `return:${txHash}`;
    progress.returnsUnderWay.push(keyOf(deal, step));
    send(decision, step, {
      purpose: "return",
      accountId: unapplied,
      destination: deal.refundAddress ?? sender,
      amountNano: amountNano - terms.flatFeeNano,
      withheldNano: terms.flatFeeNano,
    });
  }
  // Dust is owed only when the deal is funded or abandoned. One of those happens, once, so one key is enough.
  post(decision, "dust", {
    type: "DUST",
    description: "Too little to send back",
    entries: [...debit(unapplied, progress.owedDustNano), ...credit(tonAccounts.treasury, progress.owedDustNano)],
  });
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
