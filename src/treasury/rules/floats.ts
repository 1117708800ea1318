import { z } from "zod";
import { amountOutput } from "../../common/money/amounts.ts";

/** The console takes its types from here. */

export const providerName = z.enum(["mtn", "airtel"], "must be mtn or airtel").describe("The mobile money provider");

const kindRule = "must be floatIn or revenueOut";
export const movementKind = z.enum(["floatIn", "revenueOut"], kindRule).describe("Money put in, or taken out");

const time = z.iso.datetime();

export const floatView = z.object({
  provider: providerName,
  balance: amountOutput.nullable().describe("What payouts are made from, in UGX. Null until the provider has said"),
  collectionBalance: amountOutput.nullable().describe("The separate wallet for collections, where there is one"),
  readAt: time.nullable().describe("When the provider last gave its balances"),
  problem: z.string().nullable().describe("Why the latest attempt to read them failed"),
  owed: amountOutput.describe("The winnings, credit and stakes of the players whom this provider serves"),
  withdrawable: amountOutput.describe("The part of that which is winnings, pending withdrawals included"),
  reserve: amountOutput.describe("FLOAT_RESERVE: how much more than is owed the balance should be"),
  lowSince: time.nullable().describe("Since when the balance has been below what is owed and the reserve"),
});
export type FloatView = z.output<typeof floatView>;

export const movementView = z.object({
  txRef: z.string().describe("The ledger transfer that books it"),
  provider: providerName,
  kind: movementKind,
  amount: amountOutput.describe("In UGX"),
  reason: z.string().describe("The operator's reason"),
  createdAt: time.describe("When it was recorded"),
});
export type MovementView = z.output<typeof movementView>;
