import type { Transfer } from "../../rails/ton/rules/index.ts";
import { forwardingFee, type Route } from "../../rails/ton/rules/index.ts";
import type { Deal } from "./model.ts";
import { divide, type Shares, withheldFromOwner } from "./shares.ts";

export function payoutRoute({ payoutAddress, payoutMemo }: Deal): Route {
  return { destination: payoutAddress, memo: payoutMemo };
}

/** The memo belongs to the refund address, so coins that go back to their sender carry none. */
export function routeBack({ refundAddress, refundMemo }: Deal, sender: string | null): Route {
  return refundAddress === null
    ? { destination: sender, memo: null }
    : { destination: refundAddress, memo: refundMemo };
}

export function refundRoute(deal: Deal): Route {
  return routeBack(deal, deal.progress.escrowSender);
}

export function feeFor({ terms }: Deal, route: Route): bigint {
  return terms.flatFeeNano + forwardingFee(route);
}

/** The shares as they were fixed when the deal was settled. */
export function settledShares({ amountNano, terms, progress: { settlement } }: Deal): Shares | null {
  return settlement && divide(amountNano, settlement.ownerShareBps, terms, settlement.forwarding);
}

/** Gives an unsigned transfer this route, and withholds what the route costs. The sum that is on hold stays the same. */
export function reroute(deal: Deal, transfer: Transfer, { destination, memo }: Route): Transfer {
  const feeNano = feeFor(deal, { destination, memo });
  const commissionNano = settledShares(deal)?.commissionNano ?? 0n;
  const withheldNano = transfer.purpose === "payout" ? withheldFromOwner(feeNano, commissionNano) : feeNano;
  const extraNano = withheldNano - transfer.withheldNano;
  return {
    ...transfer,
    destination,
    memo,
    amountNano: transfer.amountNano - extraNano,
    withheldNano,
    repricedNano: transfer.repricedNano + extraNano,
  };
}
