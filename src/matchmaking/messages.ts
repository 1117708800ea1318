import { z } from "zod";
import { optional, textInput, userIdInput, uuidInput } from "../common/input.ts";
import { amountOutput, positiveAmountInput } from "../common/money/amounts.ts";

/** What callers send to stakes, sessions and withdrawals, and get back. */

export const stakeSource = z.enum(["deposit", "credit", "winnings"]);
export const stakeStatus = z.enum(["paying", "payment_failed", "queued", "matched", "expired", "cancelled"]);
export const sessionStatus = z.enum(["waiting", "in_progress", "completed", "cancelled"]);
export const sessionOutcome = z.enum(["win", "forfeit", "draw", "cancel"]);
export const withdrawalStatus = z.enum(["pending", "completed", "failed"]);
export const paymentKind = z.enum(["collection", "disbursement"]);
export const paymentStatus = z.enum(["pending", "succeeded", "failed", "cancelled"]);
export const paymentAnswer = z.enum(["succeeded", "failed"]);
export type StakeSource = z.output<typeof stakeSource>;
export type StakeStatus = z.output<typeof stakeStatus>;

export const phoneInput = z.union([z.string(), z.int()], 'must be a phone number, such as "0772123456"');
const player = {
  phone: optional(phoneInput).describe("Required, unless encryptedPhone is given."),
  encryptedPhone: optional(z.string().max(200)).describe("What Holdfast itself sends in place of phone."),
};
const expiryRule = "must be a whole number of seconds from 1 to 31622400 (366 days)";

export const stakeInput = z.strictObject({
  queueId: uuidInput,
  ...player,
  amount: positiveAmountInput,
  source: optional(stakeSource),
  expirySeconds: optional(z.int(expiryRule).min(1, expiryRule).max(31_622_400, expiryRule)),
});

export const withdrawalInput = z.strictObject({
  withdrawalId: uuidInput,
  ...player,
  amount: positiveAmountInput,
});

export const reasonInput = z.strictObject({ reason: optional(textInput(500)) });

export const resolutionInput = z.strictObject({
  succeeded: z.boolean(),
  reason: textInput(500).regex(/\S/, "must not be empty"),
});

export const resultInput = reasonInput
  .extend({ outcome: sessionOutcome, winnerId: optional(uuidInput) })
  .refine(({ outcome, winnerId }) => (outcome === "win" || outcome === "forfeit") === (winnerId !== undefined), {
    path: ["winnerId"],
    error: "must be given for a win or a forfeit, and only then",
  });

const named = { operatorId: optional(userIdInput).describe("The operator who is acting, for the audit log") };
const resolvePayment = resolutionInput.extend(named);
export type Resolution = z.output<typeof resolvePayment>;

/** Each workflow's updates, by name. */
export const stakeCommandInputs = { cancel: reasonInput, credit: reasonInput.extend(named), resolvePayment };
export const sessionCommandInputs = { start: reasonInput, reportResult: resultInput.safeExtend(named) };
export const withdrawalCommandInputs = { resolvePayment };

export type CommandOf<Inputs> = { [Name in keyof Inputs]: { name: Name } & z.output<Inputs[Name]> }[keyof Inputs];
export type StakeCommand = CommandOf<typeof stakeCommandInputs>;
export type SessionCommand = CommandOf<typeof sessionCommandInputs>;
export type WithdrawalCommand = CommandOf<typeof withdrawalCommandInputs>;

const time = z.iso.datetime();

export const stakeView = z.object({
  queueId: z.string(),
  playerId: z.string(),
  amount: amountOutput,
  fee: amountOutput,
  source: stakeSource,
  status: stakeStatus,
  reason: z.string().nullable().describe("Why the payment failed, or why the entry was cancelled."),
  expiresAt: time.describe("The end of the wait for the payment, and then of the wait for an opponent."),
  sessionId: z.string().nullable(),
  paymentId: z.string().nullable(),
  convertedToCreditAt: time.nullable(),
  createdAt: time,
});
export type StakeView = z.output<typeof stakeView>;

export const sessionView = z.object({
  sessionId: z.string(),
  status: sessionStatus,
  playerIds: z.array(z.string()),
  queueIds: z.array(z.string()),
  stake: amountOutput,
  tax: amountOutput.describe("What the platform takes from the pot if there is a winner."),
  prize: amountOutput.describe("What a winner gets."),
  outcome: sessionOutcome.nullable(),
  winnerId: z.string().nullable(),
  deadline: time.nullable(),
  waitingFor: z.enum(["start", "result", "unfreeze"]).nullable(),
  events: z.array(
    z.object({
      type: z.enum(["matched", "started", "resultReported", "startTimedOut", "resultTimedOut", "settled"]),
      at: time,
    }),
  ),
  createdAt: time,
});
export type SessionView = z.output<typeof sessionView>;

export const withdrawalView = z.object({
  withdrawalId: z.string(),
  playerId: z.string(),
  amount: amountOutput,
  status: withdrawalStatus,
  reason: z.string().nullable().describe("Why it failed."),
  waitingFor: z.enum(["transfer", "unfreeze", "operator", "approval"]).nullable(),
  paymentId: z.string(),
  provider: z.string().describe("The provider with which it began: mtn or airtel."),
  number: z.int().nullable().describe("Its place among the player's withdrawals, from which its reference follows."),
  createdAt: time,
});
export type WithdrawalView = z.output<typeof withdrawalView>;

export const paymentView = z.object({
  paymentId: z.string().describe("Also its reference, unless an earlier payment that was never taken had that."),
  reference: z.string().describe("The reference under which the provider knows it."),
  kind: paymentKind,
  queueId: z.string().nullable(),
  withdrawalId: z.string().nullable(),
  playerId: z.string(),
  provider: z.string(),
  amount: amountOutput,
  status: paymentStatus,
  requests: z.int().min(0),
  answer: paymentAnswer.nullable().describe("The provider's final word."),
  failureReason: z.string().nullable(),
  providerTransactionId: z.string().nullable(),
  overdue: z.boolean().describe("It waits for an operator: the review period is over, or the provider has lost it."),
  resolution: z.string().nullable().describe("An operator's reason for settling it."),
  createdAt: time,
  endedAt: time.nullable(),
});
export type PaymentView = z.output<typeof paymentView>;

export const profileView = z.object({
  playerId: z.string(),
  feeExempt: amountOutput.describe("Available credit, which can be staked with no fee."),
  winnings: amountOutput.describe("Available winnings, which can be withdrawn."),
  pendingStake: amountOutput.nullable(),
  nextAction: z.enum(["stake", "requeue", "wait"]),
  activeQueueId: z.string().nullable(),
});
export type ProfileView = z.output<typeof profileView>;
