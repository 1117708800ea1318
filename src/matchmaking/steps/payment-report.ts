import { sql } from "slonik";
import type { NetworkResult } from "../../runtime/temporal/step.ts";
import { type PaymentSubject, selectPayments } from "../store/payments.ts";
import { pursuePayment } from "./payment-check.ts";
import type { MatchmakingDependencies } from "./shared.ts";

const findings = { succeeded: "paymentSucceeded", failed: "paymentFailed" } as const;

/** `pursuePayment` as a workflow's network call: its result says what the provider has answered. */
export async function pursueAndReport(deps: MatchmakingDependencies, subject: PaymentSubject): Promise<NetworkResult> {
  if (!(await pursuePayment(deps, subject))) return { answer: "none yet", found: null };
  const { kind, subjectId } = subject;
  const [payment] = await selectPayments(deps.db, sql.fragment`WHERE subject_id = ${subjectId} AND kind = ${kind}`);
  if (!payment?.answer) return { answer: "none yet", found: "wake" };
  const { answer, provider, id: reference, providerTransactionId } = payment;
  return { answer, provider, reference, providerTransactionId, found: findings[answer] };
}
