import { z } from "zod";
import { jsonObject, optional, textInput, userIdInput, uuidInput } from "../common/input.ts";
import { metadataInput } from "../common/metadata.ts";
import { amountOutput, positiveAmountInput } from "../common/money/amounts.ts";
import { dealAssets, transferAssets } from "../common/money/assets.ts";
import { memoInput } from "../rails/ton/memo.ts";

/** What callers send to a deal and get back. */

export const MAX_DEADLINE_SECONDS = 366 * 86_400;

const secondsRule = `must be a whole number of seconds from 1 to ${MAX_DEADLINE_SECONDS} (366 days)`;
const secondsInput = z.int(secondsRule).min(1, secondsRule).max(MAX_DEADLINE_SECONDS, secondsRule);

const basisPointsRule = "must be a whole number of basis points from 0 to 10000";
const basisPointsInput = z.int(basisPointsRule).min(0, basisPointsRule).max(10_000, basisPointsRule);

/** Its checksum and network are checked where the settings are known. A link has room for a percent-encoded memo. */
export const addressInput = textInput(600).describe("An address, or a ton://transfer link");

export const dealInput = z.strictObject({
  dealId: uuidInput,
  advertiserId: userIdInput,
  ownerId: userIdInput,
  asset: optional(z.enum(dealAssets, "must be TON or USDT")).describe("TON unless given"),
  amount: optional(positiveAmountInput).describe(
    "The price in the asset's smallest unit: nanoTON, or millionths of USDT",
  ),
  amountNano: optional(positiveAmountInput).describe("The price of a TON deal, in place of amount"),
  payoutAddress: optional(addressInput),
  payoutMemo: memoInput,
  refundAddress: optional(addressInput),
  refundMemo: memoInput,
  commissionBps: optional(basisPointsInput),
  description: optional(textInput(500)),
  metadata: optional(metadataInput),
  onVerificationTimeout: optional(z.enum(["release", "dispute"])),
  deadlines: optional(
    z.strictObject({
      paymentSeconds: optional(secondsInput),
      deliverySeconds: optional(secondsInput),
      verificationSeconds: optional(secondsInput),
      disputeSeconds: optional(secondsInput),
    }),
  ),
});
export type DealInput = z.output<typeof dealInput>;

export const actorInput = z.strictObject({
  role: z.enum(["advertiser", "owner", "system", "operator"]),
  id: userIdInput,
});
export type Actor = z.output<typeof actorInput>;

const command = z.strictObject({ actor: actorInput, reason: optional(textInput(500)) });

/** The deal's updates, by name. */
export const dealCommandInputs = {
  markDelivered: command,
  confirmDelivery: command,
  cancel: command,
  openDispute: command,
  resolveDispute: command.extend({ ownerShareBps: basisPointsInput }),
  reviewDeposit: command.extend({ approve: z.boolean() }),
  setAddress: command.extend({ address: addressInput, memo: memoInput }),
  extendDeadline: command.extend({ seconds: secondsInput }),
  retryTransfer: command,
};
export type DealCommandName = keyof typeof dealCommandInputs;
export type DealCommand = {
  [Name in DealCommandName]: { name: Name } & z.output<(typeof dealCommandInputs)[Name]>;
}[DealCommandName];

export const dealStatus = z.enum([
  "ACCEPTED",
  "AWAITING_PAYMENT",
  "FUNDED",
  "DELIVERY_VERIFYING",
  "DISPUTED",
  "SETTLING",
  "COMPLETED_RELEASED",
  "REFUNDED",
  "PARTIALLY_REFUNDED",
  "CANCELLED",
  "EXPIRED",
]);
export type DealStatus = z.output<typeof dealStatus>;

export const dealWait = z.enum([
  "payment",
  "confirmations",
  "depositReview",
  "delivery",
  "verification",
  "disputeResolution",
  "payoutAddress",
  "refundAddress",
  "transfer",
  "unfreeze",
  "operator",
  "gas",
  "approval",
]);
export type DealWait = z.output<typeof dealWait>;

/** A view that was stored before there were memos, as a command's answer or in a history, lacks the field. */
const memoOutput = z.string().nullish();

const transferView = z.object({
  direction: z.enum(["IN", "OUT"]),
  purpose: z.enum(["deposit", "payout", "refund", "return", "sweep", "topUp"]),
  asset: z.enum(transferAssets).describe("JETTON is any jetton but USDT"),
  amount: amountOutput,
  amountNano: amountOutput.describe("The same as amount"),
  txHash: z.string().nullable(),
  status: z.enum(["pending", "confirmed", "failed"]),
  /** The other side: where the coins came from or go to. */
  address: z.string().nullable(),
  memo: memoOutput,
  failure: z.string().nullable(),
  waitingFor: z.enum(["approval"]).optional().describe("Present while the transfer is held for an approval"),
});
export type TransferView = z.output<typeof transferView>;

export const dealView = z.object({
  dealId: z.string(),
  status: dealStatus,
  version: z.int().meta({ minimum: 1 }),
  advertiserId: z.string(),
  ownerId: z.string(),
  description: z.string().nullable(),
  metadata: jsonObject,
  asset: z.enum(dealAssets),
  decimals: z.int().meta({ minimum: 0, maximum: 18 }),
  amount: amountOutput,
  received: amountOutput,
  missing: amountOutput,
  amountNano: amountOutput.describe("The same as amount, in any asset"),
  receivedNano: amountOutput.describe("The same as received"),
  commissionBps: z.int().meta({ minimum: 0, maximum: 10_000 }),
  depositAddress: z.string(),
  paymentLink: z.string(),
  payoutAddress: z.string().nullable(),
  payoutMemo: memoOutput,
  refundAddress: z.string().nullable(),
  refundMemo: memoOutput,
  deadline: z.iso.datetime().nullable(),
  waitingFor: dealWait.nullable(),
  transfers: z.array(transferView),
  createdAt: z.iso.datetime(),
});
export type DealView = z.output<typeof dealView>;

export const dealEventView = z.object({
  version: z.int().meta({ minimum: 1 }),
  type: z.string(),
  status: dealStatus,
  actor: z.object({ role: z.string(), id: z.string() }),
  reason: z.string().nullable(),
  data: z.record(z.string(), z.unknown()),
  timestamp: z.iso.datetime(),
});
export type DealEventView = z.output<typeof dealEventView>;

export type CheckoutStage =
  "due" | "confirming" | "review" | "funded" | "settling" | "released" | "refunded" | "split" | "cancelled" | "expired";

type Coins = { asset: DealView["asset"]; amount: string };

/** What the checkout page is told. Amounts are in the asset's smallest unit. */
export type Checkout = {
  dealId: string;
  description: string | null;
  asset: DealView["asset"];
  network: "mainnet" | "testnet";
  stage: CheckoutStage;
  price: string;
  /** What is missing, less the coins that only lack confirmations. */
  due: string;
  /** What the payments towards the price brought beyond it. */
  excess: string;
  /** Up to this much is too little to send back. */
  dustUpTo: string;
  address: string;
  paymentLink: string;
  deadline: string | null;
  /** One that does not count came too late or in the other asset. */
  payments: (Coins & { counts: boolean; confirmed: boolean; confirmations: number; requiredConfirmations: number })[];
  returns: (Coins & { status: "noAddress" | "sending" | "sent" })[];
};
