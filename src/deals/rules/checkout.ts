import { max, sum } from "../../common/money/amounts.ts";
import { type Deposit, isDust, paymentLink, type Transfer } from "../../rails/ton/rules/index.ts";
import type { Checkout, CheckoutStage, DealStatus } from "../messages.ts";
import { confirmedAtSeqno, countsTowardsPrice } from "./deposits.ts";
import { type Deal, isCustomerTransfer, missingOf } from "./model.ts";

const MAX_LISTED_RETURNS = 50;

export type CheckoutFacts = {
  deposits: readonly Deposit[];
  /** The hashes of the booked deposits that did not go towards the price. */
  uncounted: ReadonlySet<string>;
  transfers: readonly Transfer[];
  headSeqno: number;
};

/** A dispute is none of the page's business: the money is still in escrow. */
const stages: Partial<Record<DealStatus, CheckoutStage>> = {
  FUNDED: "funded",
  DELIVERY_VERIFYING: "funded",
  DISPUTED: "funded",
  SETTLING: "settling",
  COMPLETED_RELEASED: "released",
  REFUNDED: "refunded",
  PARTIALLY_REFUNDED: "split",
  CANCELLED: "cancelled",
  EXPIRED: "expired",
};

/** The deal as its payer sees it. It has no party's id and no address but the deal's own. */
export function checkoutOf(deal: Deal, { deposits, uncounted, transfers, headSeqno }: CheckoutFacts): Checkout {
  const { network, jettonMaster, flatFeeNano } = deal.terms;
  const counts = (deposit: Deposit) =>
    deposit.booked ? deposit.asset === deal.asset && !uncounted.has(deposit.txHash) : countsTowardsPrice(deal, deposit);
  // Coins that only lack confirmations are not asked for again, or the payer would send them twice.
  const seenNano = sum(deposits.filter((one) => !one.booked && counts(one)).map(({ amountNano }) => amountNano));
  const missingNano = missingOf(deal);
  const dueNano = max(missingNano - seenNano, 0n);

  const shown = deposits.filter((one) => one.asset !== deal.asset || !isDust(one.amountNano, flatFeeNano));
  const countedNano = sum(shown.filter(counts).map(({ amountNano }) => amountNano));
  const payments = shown.map((deposit) => {
    const required = confirmedAtSeqno(deal, deposit) - deposit.masterchainSeqno + 1;
    const made = Math.max(headSeqno - deposit.masterchainSeqno + 1, 1);
    return {
      asset: deposit.asset,
      amount: deposit.amountNano.toString(),
      counts: counts(deposit),
      confirmed: deposit.booked,
      confirmations: deposit.booked ? required : Math.min(made, required),
      requiredConfirmations: required,
    };
  });
  const returns = transfers
    .filter(isCustomerTransfer)
    .filter(({ purpose }) => purpose === "return" || purpose === "refund")
    .slice(0, MAX_LISTED_RETURNS)
    .map(({ asset, amountNano, status, destination }) => ({
      asset,
      amount: amountNano.toString(),
      status: status === "confirmed" ? ("sent" as const) : destination ? ("sending" as const) : ("noAddress" as const),
    }));
  return {
    dealId: deal.id,
    description: deal.description,
    asset: deal.asset,
    network,
    stage: stages[deal.status] ?? (dueNano > 0n ? "due" : missingNano > 0n ? "confirming" : "review"),
    price: deal.amountNano.toString(),
    due: dueNano.toString(),
    excess: max(countedNano - deal.amountNano, 0n).toString(),
    dustUpTo: (2n * flatFeeNano).toString(),
    address: deal.depositAddress,
    paymentLink: paymentLink(deal.walletAddress, network, dueNano, jettonMaster),
    deadline: dueNano > 0n ? (deal.deadline?.toISOString() ?? null) : null,
    payments,
    returns,
  };
}
