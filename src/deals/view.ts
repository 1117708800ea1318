import { decimalsOf } from "../common/money/format.ts";
import type { Deposit, Transfer } from "../rails/ton/rules/index.ts";
import { friendlyAddress, paymentLink } from "../rails/ton/rules/index.ts";
import type { DealView, TransferView } from "./messages.ts";
import { type Deal, missingOf } from "./rules/model.ts";

/** Anyone can send a wallet any number of deposits, and a view has to fit in a workflow's history. */
export const MAX_LISTED_DEPOSITS = 50;
const MAX_LISTED_RETURNS = 50;

function figure(amount: bigint) {
  return { amount: amount.toString(), amountNano: amount.toString() };
}

export function viewOf(deal: Deal, deposits: readonly Deposit[], transfers: readonly Transfer[]): DealView {
  const { network, jettonMaster } = deal.terms;
  const show = (address: string | null) => (address === null ? null : friendlyAddress(address, network));

  const incoming = deposits.map(
    ({ asset, amountNano, txHash, booked, sender }): TransferView => ({
      direction: "IN",
      purpose: "deposit",
      asset,
      ...figure(amountNano),
      txHash,
      status: booked ? "confirmed" : "pending",
      address: show(sender),
      memo: null,
      failure: null,
    }),
  );
  const unlisted = new Set(transfers.filter(({ purpose }) => purpose === "return").slice(MAX_LISTED_RETURNS));
  const ours = transfers.flatMap((transfer): TransferView[] => {
    const { purpose, asset, amountNano, txHash, status, memo, failure } = transfer;
    if (purpose === "withdrawal" || unlisted.has(transfer)) return [];
    const direction = purpose === "topUp" ? "IN" : "OUT";
    const address = show(direction === "IN" ? transfer.walletAddress : transfer.destination);
    const held = transfer.approval === "pending" && { waitingFor: "approval" as const };
    return [{ direction, purpose, asset, ...figure(amountNano), txHash, status, address, memo, failure, ...held }];
  });

  const missingNano = missingOf(deal);
  return {
    dealId: deal.id,
    status: deal.status,
    version: deal.version,
    advertiserId: deal.advertiserId,
    ownerId: deal.ownerId,
    description: deal.description,
    metadata: deal.metadata ?? {},
    asset: deal.asset,
    decimals: decimalsOf(deal.asset),
    ...figure(deal.amountNano),
    received: deal.receivedNano.toString(),
    missing: missingNano.toString(),
    receivedNano: deal.receivedNano.toString(),
    commissionBps: deal.terms.commissionBps,
    depositAddress: deal.depositAddress,
    paymentLink: paymentLink(deal.walletAddress, network, missingNano, jettonMaster),
    payoutAddress: show(deal.payoutAddress),
    payoutMemo: deal.payoutMemo,
    refundAddress: show(deal.refundAddress),
    refundMemo: deal.refundMemo,
    deadline: deal.deadline?.toISOString() ?? null,
    waitingFor: deal.waitingFor,
    transfers: [...incoming, ...ours],
    createdAt: deal.createdAt.toISOString(),
  };
}
