import type { DealAsset } from "../../common/money/assets.ts";
import { entriesIn } from "../../ledger/operations.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import { isDust } from "../../rails/ton/rules/index.ts";
import type { DealEventType } from "../../runtime/controls/actor.ts";
import { type Cause, type Draft, enter, keyOf, post, record, send } from "./draft.ts";
import type { Payment } from "./model.ts";
import { feeFor, routeBack } from "./routes.ts";

/** Marks coins in UNAPPLIED as not the deal's to keep. */
export function oweBack({ deal }: Draft, payment: Payment): void {
  const isOwnDust = payment.asset === deal.asset && isDust(payment.amountNano, deal.terms.flatFeeNano);
  if (isOwnDust) deal.progress.owedDustNano += payment.amountNano;
  else deal.progress.owedBack.push(payment);
}

/** Ends a deal that was never funded. Whatever was paid towards it goes back. */
export function abandon(draft: Draft, status: "CANCELLED" | "EXPIRED", event: DealEventType, cause?: Cause): void {
  const { progress } = draft.deal;
  for (const payment of progress.payments) oweBack(draft, payment);
  progress.owedDustNano += progress.dustNano;
  progress.payments = [];
  progress.dustNano = 0n;
  enter(draft, status, event, cause && { cause });
}

function keepAsDust(draft: Draft, step: string, asset: DealAsset, amountNano: bigint): void {
  const { debit, credit } = entriesIn(asset);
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

  for (const { txHash, asset, sender, amountNano } of progress.owedBack) {
    const route = routeBack(deal, asset, sender);
    const feeNano = feeFor(draft, asset, route);
    if (isDust(amountNano, feeNano)) {
      keepAsDust(draft, `dust:${txHash}`, asset, amountNano);
      continue;
    }
    const step = `return:${txHash}`;
    progress.returnsUnderWay.push(keyOf(deal, step));
    send(draft, step, {
      purpose: "return",
      accountId: unapplied,
      asset,
      ...route,
      amountNano: amountNano - feeNano,
      withheldNano: feeNano,
    });
  }
  // Dust is owed only when the deal is funded or abandoned. One of those happens, once, so one key is enough.
  keepAsDust(draft, "dust", deal.asset, progress.owedDustNano);
  progress.owedBack = [];
  progress.owedDustNano = 0n;
}

export function announceReturns(draft: Draft): void {
  const { progress } = draft.deal;
  const underWay = new Set(progress.returnsUnderWay);
  for (const { id, status, asset, amountNano, txHash } of draft.transfers) {
    if (status !== "confirmed" || !underWay.delete(id)) continue;
    record(draft, "coinsReturned", { data: { asset, amountNano, txHash }, notice: "deal.returned" });
  }
  progress.returnsUnderWay = [...underWay];
}
