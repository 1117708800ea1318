import { z } from "zod";
import { jsonObject } from "../../common/input.ts";
import { max, sum } from "../../common/money/amounts.ts";
import { type DealAsset, dealAssets } from "../../common/money/assets.ts";
import type { Deposit, Transfer } from "../../rails/ton/rules/index.ts";
import type { StepTime } from "../../runtime/temporal/step.ts";
import { type DealStatus, dealStatus, dealWait } from "../messages.ts";

const storedAmount = z.string().transform(BigInt);

/** Fixed when the deal is opened, so that a later change of settings never touches it. Amounts are in its asset. */
const terms = z.object({
  network: z.enum(["mainnet", "testnet"]),
  /** The jetton that a USDT deal is paid in. */
  jettonMaster: z.string().optional(),
  /** The TON that such a deal's wallet is given beforehand. */
  gas: z.object({ transferNano: storedAmount, topUpNano: storedAmount, reserveNano: storedAmount }).optional(),
  commissionBps: z.int(),
  flatFeeNano: storedAmount,
  onVerificationTimeout: z.enum(["release", "dispute"]),
  tiers: z.object({
    smallUpToNano: storedAmount,
    mediumUpToNano: storedAmount,
    smallConfirmations: z.int(),
    mediumConfirmations: z.int(),
    largeConfirmations: z.int(),
  }),
  deadlines: z.object({
    paymentSeconds: z.int(),
    deliverySeconds: z.int(),
    verificationSeconds: z.int(),
    disputeSeconds: z.int(),
  }),
  reviewReminderSeconds: z.int(),
  addressReminderDays: z.array(z.int()),
});

const payment = z.object({
  txHash: z.string(),
  asset: z.enum(dealAssets).default("TON"),
  sender: z.string().nullable(),
  amountNano: storedAmount,
});
export type Payment = z.output<typeof payment>;

/** What the payout's and the refund's routes cost beyond the flat fee when the deal was settled. */
const forwarding = z.object({ payoutNano: storedAmount, refundNano: storedAmount });
export type Forwarding = z.output<typeof forwarding>;

const progress = z.object({
  /** Confirmed coins that wait in UNAPPLIED for the rest of the price or for the review, in chain order. */
  payments: z.array(payment),
  /** The same for dust, which adds up but has no sender and never goes back. */
  dustNano: storedAmount,
  review: z.enum(["pending", "approved", "rejected"]).nullable(),
  /** The address that paid all, or nearly all, of the escrow. Null if there is none. */
  escrowSender: z.string().nullable(),
  /** Coins in UNAPPLIED that leave as soon as that account is not frozen: to a payer, or as dust to the treasury. Only the first can be in the other asset. */
  owedBack: z.array(payment),
  owedDustNano: storedAmount,
  /** Decided at once; posted when none of its accounts is frozen. */
  settlement: z.object({ ownerShareBps: z.int(), forwarding: forwarding.optional(), posted: z.boolean() }).nullable(),
  /** Counts the reminders of the present wait. */
  reminders: z.object({ about: dealWait, since: z.coerce.date(), sent: z.int() }).nullable(),
  /** The ids of the returns that have not been announced. They can land in any order. */
  returnsUnderWay: z.array(z.string()),
});

export const dealRecord = z.object({
  id: z.string(),
  version: z.int(),
  status: dealStatus,
  waitingFor: dealWait.nullable(),
  deadline: z.date().nullable(),
  advertiserId: z.string(),
  ownerId: z.string(),
  description: z.string().nullable(),
  metadata: jsonObject.nullable(),
  asset: z.enum(dealAssets),
  amountNano: z.bigint(),
  receivedNano: z.bigint(),
  terms,
  inputFingerprint: z.string(),
  walletAddress: z.string(),
  depositAddress: z.string(),
  payoutAddress: z.string().nullable(),
  payoutMemo: z.string().nullable(),
  refundAddress: z.string().nullable(),
  refundMemo: z.string().nullable(),
  progress,
  depositTxHash: z.string().nullable(),
  fundedAt: z.date().nullable(),
  createdAt: z.date(),
});
export type Deal = z.output<typeof dealRecord>;

/** All that the rules may know of the world beside the deal itself. */
export type Facts = StepTime & {
  /** On the chain and not yet in the ledger, in chain order. */
  deposits: readonly Deposit[];
  /** There are further deposits than those listed. */
  moreDeposits: boolean;
  transfers: readonly Transfer[];
  headSeqno: number;
  wallet: {
    balanceNano: bigint;
    nextSeqno: number;
    checkedThrough: Date | null;
    flatFeeNano: bigint;
    jettonFlatFeeNano: bigint | null;
  };
  frozen: ReadonlySet<string>;
  paused: boolean;
  /** Read only for `retryTransfer`. */
  treasury?: { address: string; spendableNano: bigint };
  /** Likewise: the USDT that the deal's wallet holds, and that the treasury wallet can spare. */
  usdt?: { balanceNano: bigint; treasuryNano: bigint };
  /** Likewise: a transaction that took coins from the wallet for no known transfer. */
  unexplainedTxHash?: string | undefined;
};

const endings: readonly DealStatus[] = ["COMPLETED_RELEASED", "REFUNDED", "PARTIALLY_REFUNDED", "CANCELLED", "EXPIRED"];

export function hasEnded(deal: Pick<Deal, "status">): boolean {
  return endings.includes(deal.status);
}

export function isInEscrow(deal: Pick<Deal, "status">): boolean {
  return deal.status === "FUNDED" || deal.status === "DELIVERY_VERIFYING" || deal.status === "DISPUTED";
}

/** What waits in UNAPPLIED towards the price. */
export function paidSoFar({ progress }: Deal): bigint {
  return sum(progress.payments.map(({ amountNano }) => amountNano)) + progress.dustNano;
}

/** What the payer still owes. */
export function missingOf(deal: Deal): bigint {
  const isUnfunded = deal.status === "ACCEPTED" || deal.status === "AWAITING_PAYMENT";
  return isUnfunded ? max(deal.amountNano - paidSoFar(deal), 0n) : 0n;
}

/** The other asset's fee was fixed on the wallet, which can be older than USDT. */
export function flatFeeOf({ deal, facts }: { deal: Deal; facts: Facts }, asset: DealAsset): bigint {
  if (asset === deal.asset) return deal.terms.flatFeeNano;
  return asset === "TON" ? facts.wallet.flatFeeNano : (facts.wallet.jettonFlatFeeNano ?? 0n);
}

export function needsReview(deal: Deal): boolean {
  return deal.amountNano > deal.terms.tiers.mediumUpToNano;
}

export type CustomerTransfer = Transfer & { asset: DealAsset; accountId: string };

/** A payout, refund or return: what the deal itself has to see through. Sweeps and top-ups are the platform's. */
export function isCustomerTransfer(transfer: Transfer): transfer is CustomerTransfer {
  return transfer.accountId !== null;
}
