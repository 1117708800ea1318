import type { DealAsset } from "../../common/money/assets.ts";
import { canReceive, forwardingFee, type Route } from "../../rails/ton/rules/index.ts";
import type { Draft } from "./draft.ts";
import { type CustomerTransfer, type Deal, flatFeeOf } from "./model.ts";
import { divide, type Shares, withheldFromOwner } from "./shares.ts";

/** An address that cannot receive the asset is as good as none, so the transfer waits for another. */
function usable(asset: DealAsset, { destination, memo }: Route): Route {
  return destination === null || canReceive(asset, destination)
    ? { destination, memo }
    : { destination: null, memo: null };
}

export function payoutRoute({ asset, payoutAddress, payoutMemo }: Deal): Route {
  return usable(asset, { destination: payoutAddress, memo: payoutMemo });
}

/** The memo belongs to the refund address, so coins that go back to their sender carry none. */
export function routeBack({ refundAddress, refundMemo }: Deal, asset: DealAsset, sender: string | null): Route {
  if (refundAddress === null) return usable(asset, { destination: sender, memo: null });
  return usable(asset, { destination: refundAddress, memo: refundMemo });
}

export function refundRoute(deal: Deal): Route {
  return routeBack(deal, deal.asset, deal.progress.escrowSender);
}

export function feeFor(draft: Draft, asset: DealAsset, route: Route): bigint {
  return flatFeeOf(draft, asset) + forwardingFee(usable(asset, route));
}

/** The shares as they were fixed when the deal was settled. */
export function settledShares({ amountNano, terms, progress: { settlement } }: Deal): Shares | null {
  return settlement && divide(amountNano, settlement.ownerShareBps, terms, settlement.forwarding);
}

/** Gives an unsigned transfer this route, and withholds what the route costs. The sum that is on hold stays the same. */
export function reroute(draft: Draft, transfer: CustomerTransfer, route: Route): CustomerTransfer {
  const { destination, memo } = usable(transfer.asset, route);
  const feeNano = feeFor(draft, transfer.asset, route);
  const commissionNano = settledShares(draft.deal)?.commissionNano ?? 0n;
  const withheldNano = transfer.purpose === "payout" ? withheldFromOwner(feeNano, commissionNano) : feeNano;
  const extraNano = withheldNano - transfer.withheldNano;
  return {
    ...transfer,
    // An approval is for one route, and so is the wait for it.
    approval: destination === transfer.destination && memo === transfer.memo ? transfer.approval : null,
    destination,
    memo,
    amountNano: transfer.amountNano - extraNano,
    withheldNano,
    repricedNano: transfer.repricedNano + extraNano,
  };
}
