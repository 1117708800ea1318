import { z } from "zod";
import { amountOutput } from "../../common/money/amounts.ts";

export const holdCause = z.enum(["threshold", "dailyLimit", "unlistedAsset", "heldBefore"]);
export type HoldCause = z.output<typeof holdCause>;

export const causesInWords: Record<HoldCause, string> = {
  threshold: "It is above the approval threshold",
  dailyLimit: "It would pass the daily limit",
  unlistedAsset: "No limit can be set for its asset",
  heldBefore: "It was held before, and has since been changed or retried, or its approver has been revoked",
};

/** What keeps a payment from being signed or requested. A rejection stands until the payment's workflow has acted on it. */
export const approvalHold = z.enum(["pending", "rejected"]).nullable();
export type ApprovalHold = z.output<typeof approvalHold>;

export const approvalStatus = z.enum(["pending", "approved", "rejected", "superseded"]);

export const approvalView = z.object({
  id: z.string(),
  status: approvalStatus.describe("`superseded` if the payment changed or ended before anyone decided"),
  asset: z.string().describe("TON, USDT, UGX, or the raw address of another jetton's master"),
  amount: amountOutput,
  destination: z.string().describe("A TON address, or a masked phone number"),
  memo: z.string().nullable(),
  purpose: z.string(),
  subject: z
    .object({ type: z.enum(["deal", "withdrawal", "treasury"]), id: z.string() })
    .describe("What it belongs to: a `deal`, a player's `withdrawal`, or the `treasury`"),
  paymentId: z.string().describe("The transfer, or the mobile money payment"),
  cause: holdCause,
  involved: z.array(z.string()).describe("Operators who had a hand in the payment, and so cannot approve it"),
  decidedBy: z.string().nullable(),
  reason: z.string().nullable(),
  createdAt: z.iso.datetime(),
  decidedAt: z.iso.datetime().nullable(),
});
export type ApprovalView = z.output<typeof approvalView>;
