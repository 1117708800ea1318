import type { CommandCall, Step, StepResult } from "../src/runtime/temporal/step.ts";

/**
 * The Temporal UI labels a step by its activity's name alone, so each step is registered under names that say what
 * happens. A name decides nothing: each runs its workflow's `command…` or `advance…`, and the stored row says what follows.
 */
export const stepNames = {
  Deal: [
    "countConfirmations",
    "postDeposit",
    "postLateDeposit",
    "recordReview",
    "cancelUnfundedDeal",
    "closePaymentWindow",
    "expireUnfundedDeal",
    "recordDelivery",
    "beginRefund",
    "postRelease",
    "timeOutVerification",
    "recordDispute",
    "postRuling",
    "confirmTransfer",
    "recordFailedTransfer",
    "awaitApproval",
    "recordApproval",
    "sendReminder",
  ],
  Stake: [
    "recordStakeCallback",
    "postPaymentAndQueue",
    "postLatePaymentAsCredit",
    "recordFailedPayment",
    "timeOutPayment",
    "cancelUnpaidStake",
    "recordMatch",
    "convertStakeToCredit",
  ],
  Session: ["openSession", "recordStart", "postResult", "returnStakes"],
  Withdrawal: ["recordWithdrawalCallback", "postWithdrawal", "releaseWinnings"],
} as const;

type Subject = keyof typeof stepNames;
export type StepName = (typeof stepNames)[Subject][number];

type Result = Promise<StepResult<unknown>>;
type Steps = Record<`advance${Subject}`, (step: Step) => Result> &
  Record<`command${Subject}`, (step: Step, call: CommandCall) => Result>;

export function withStepNames<Activities extends Steps>(activities: Activities) {
  const steps: Steps = activities;
  const named = (Object.keys(stepNames) as Subject[]).flatMap((subject) => {
    const run = (step: Step, call?: CommandCall) =>
      call ? steps[`command${subject}`](step, call) : steps[`advance${subject}`](step);
    return stepNames[subject].map((name) => [name, run]);
  });
  return {
    ...activities,
    ...(Object.fromEntries(named) as Record<StepName, (step: Step, call?: CommandCall) => Result>),
  };
}
