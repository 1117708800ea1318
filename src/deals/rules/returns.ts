import { entriesIn } from "../../ledger/operations.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import { isDust } from "../../rails/ton/rules/index.ts";
import { type Cause, type Draft, enter, keyOf, post, record, send } from "./draft.ts";
import type { Payment } from "./model.ts";
import { feeFor, routeBack } from "./routes.ts";

const { debit, credit } = entriesIn("TON");

/** Marks coins in UNAPPLIED as not the deal's to keep. */
export function oweBack({ deal }: Draft, payment: Payment): void {
  if (isDust(payment.amountNano, deal.terms.flatFeeNano)) deal.progress.owedDustNano += payment.amountNano;
  else deal.progress.owedBack.push(payment);
}

/** Ends a deal that was never funded. Whatever was paid towards it goes back. */
export function abandon(draft: Draft, status: "CANCELLED" | "EXPIRED", event: string, cause?: Cause): void {
  const { progress } = draft.deal;
  for (const payment of progress.payments) oweBack(draft, payment);
  progress.owedDustNano += progress.dustNano;
  progress.payments = [];
  progress.dustNano = 0n;
  enter(draft, status, event, cause && { cause });
}

function keepAsDust(draft: Draft, step: string, amountNano: bigint): void {
  post(draft, step, {
    type: "DUST",
    description: "Too little to send back",
    entries: [...debit(tonAccounts.unapplied(draft.deal.id), amountNano), ...credit(tonAccounts.treasury, amountNano)],
  });
}

export function sendBackWhatIsOwed(draft: Draft): void {
  const { deal, facts } = draft;
  const { progress } = deal;
  const unapplied = tonAccounts.unapplied(deal.id);
  if (facts.frozen.has(unapplied)) return;

  for (const { txHash, sender, amountNano } of progress.owedBack) {
    const route = routeBack(deal, sender);
    const feeNano = feeFor(deal, route);
    if (isDust(amountNano, feeNano)) {
      keepAsDust(draft, `dust:${txHash}`, amountNano);
      continue;
    }
    const step = `return:${txHash}`;
    progress.returnsUnderWay.push(keyOf(deal, step));
    send(draft, step, {
      purpose: "return",
      accountId: unapplied,
      ...route,
      amountNano: amountNano - feeNano,
      withheldNano: feeNano,
    });
  }
  // Dust is owed only when the deal is funded or abandoned. One of those happens, once, so one key is enough.
  keepAsDust(draft, "dust", progress.owedDustNano);
  progress.owedBack = [];
  progress.owedDustNano = 0n;
}

export function announceReturns(draft: Draft): void {
  const { progress } = draft.deal;
  const underWay = new Set(progress.returnsUnderWay);
  for (const { id, status, amountNano, txHash } of draft.transfers) {
    if (status !== "confirmed" || !underWay.delete(id)) continue;
    record(draft, "coinsReturned", { data: { amountNano, txHash }, notice: "deal.returned" });
  }
  progress.returnsUnderWay = [...underWay];
}
