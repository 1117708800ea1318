import type { WithdrawalCommand } from "../messages.ts";
import { announce, backend, type Effects, noEffects } from "./effects.ts";
import { endWithdrawal, holdWithdrawal } from "./entries.ts";
import { mayBeTaken, metUnknownPayout } from "./evidence.ts";
import type { Controls, Payment } from "./model.ts";
import { endPayment, hearProvider, resolvePayment } from "./payment.ts";
import { viewOfWithdrawal } from "./views.ts";

export type WithdrawalFacts = Controls & { now: Date; payment: Payment; isRecovering?: boolean };
export type WithdrawalDecision = Effects & { payment: Payment };

/** A payment that the provider may have, also unknown to a restored backup, is only never sent again. */
function takeRejection({ approval, isRecovering, now }: WithdrawalFacts, payment: Payment): void {
  if (approval !== "rejected" || payment.status !== "pending") return;
  if (isRecovering || mayBeTaken(payment) || metUnknownPayout(payment)) return;
  payment.resolution = "Its approval was rejected";
  endPayment(payment, "failed", now);
}

/** Pure. A refusal is thrown. The winnings stay on hold for as long as the payment is pending. */
export function decideWithdrawal(
  facts: WithdrawalFacts,
  trigger: WithdrawalCommand | "open" | "news",
): WithdrawalDecision {
  const payment = { ...facts.payment };
  const decision = { ...noEffects(facts.now), payment };
  if (typeof trigger === "object") resolvePayment(decision, payment, trigger);
  hearProvider(decision, payment, facts);
  takeRejection(facts, payment);

  const subject = { type: "withdrawal", id: payment.subjectId } as const;
  const view = viewOfWithdrawal(payment, facts);
  if (trigger === "open") {
    decision.operations.push(holdWithdrawal(payment));
    announce(decision, subject, view.status, view, { actor: backend });
  } else if (payment.status !== facts.payment.status) {
    decision.operations.push(endWithdrawal(payment));
    announce(decision, subject, view.status, view);
  }
  return decision;
}
