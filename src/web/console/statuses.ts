import type { DealStatus, DealWait } from "../../deals/messages.ts";
import type { PaymentView, SessionView, StakeStatus } from "../../matchmaking/messages.ts";

/** The browser cannot load the schemas. The compiler refuses a list here that lacks one of their values. */
const every =
  <Value extends string>() =>
  <const List extends Value[]>(...list: List & ([Value] extends [List[number]] ? unknown : never)): Value[] =>
    list;

export const dealStatuses = every<DealStatus>()(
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
);

export const dealWaits = every<DealWait>()(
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
);

export const stakeStatuses = every<StakeStatus>()(
  "paying",
  "payment_failed",
  "queued",
  "matched",
  "expired",
  "cancelled",
);

export const sessionStatuses = every<SessionView["status"]>()("waiting", "in_progress", "completed", "cancelled");

export const paymentStatuses = every<PaymentView["status"]>()("pending", "succeeded", "failed", "cancelled");
