import { z } from "zod";
import { formatAmount } from "../../common/money/format.ts";
import type { ApprovalHold } from "../../runtime/approvals/messages.ts";
import {
  paymentAnswer,
  paymentKind,
  paymentStatus,
  sessionOutcome,
  sessionStatus,
  stakeSource,
  stakeStatus,
  withdrawalStatus,
} from "../messages.ts";

/** The stored rows. The migration explains their columns. */

export const UGX = "UGX";

export function formatUgx(amount: bigint): string {
  return formatAmount(amount, UGX);
}

export const stakeRecord = z.object({
  id: z.string(),
  playerId: z.string(),
  status: stakeStatus,
  active: z.boolean(),
  reason: z.string().nullable(),
  source: stakeSource,
  amount: z.bigint(),
  fee: z.bigint(),
  terms: z.object({ taxBps: z.int(), expirySeconds: z.int(), startSeconds: z.int(), resultSeconds: z.int() }),
  inputFingerprint: z.string(),
  paymentId: z.string().nullable(),
  sessionId: z.string().nullable(),
  holdId: z.string(),
  createdAt: z.date(),
  queuedAt: z.date().nullable(),
  expiresAt: z.date(),
  convertedToCreditAt: z.date().nullable(),
});
export type Stake = z.output<typeof stakeRecord>;

export const sessionRecord = z.object({
  id: z.string(),
  status: sessionStatus,
  firstPlayerId: z.string(),
  secondPlayerId: z.string(),
  firstQueueId: z.string(),
  secondQueueId: z.string(),
  stake: z.bigint(),
  taxBps: z.int(),
  resultSeconds: z.int(),
  deadline: z.date().nullable(),
  outcome: sessionOutcome.nullable(),
  winnerId: z.string().nullable(),
  timedOut: z.boolean(),
  createdAt: z.date(),
  startedAt: z.date().nullable(),
  endedAt: z.date().nullable(),
  settledAt: z.date().nullable(),
});
export type Session = z.output<typeof sessionRecord>;

export const paymentRecord = z.object({
  id: z.string(),
  kind: paymentKind,
  subjectId: z.string(),
  playerId: z.string(),
  provider: z.string(),
  amount: z.bigint(),
  status: paymentStatus,
  requests: z.int(),
  refusals: z.int(),
  requestedAt: z.date().nullable(),
  acknowledged: z.boolean(),
  shown: z.boolean(),
  notFoundSince: z.date().nullable(),
  notFoundAt: z.date().nullable(),
  notFoundSeconds: z.int(),
  lastCheck: z.enum(["due", "done"]).nullable(),
  number: z.int().nullable(),
  reusedReference: z.string().nullable(),
  repeatOf: withdrawalStatus.nullable(),
  unknownNumber: z.int().nullable(),
  answer: paymentAnswer.nullable(),
  failureReason: z.string().nullable(),
  providerTransactionId: z.string().nullable(),
  callbacks: z.int(),
  prompted: z.boolean(),
  createdAt: z.date(),
  reviewAt: z.date(),
  overdue: z.boolean(),
  resolution: z.string().nullable(),
  endedAt: z.date().nullable(),
});
export type Payment = z.output<typeof paymentRecord>;

/** A player's money and place, as of one instant. Balances are the available ones. */
export const standingRecord = z.object({
  playerId: z.string(),
  credit: z.bigint(),
  winnings: z.bigint(),
  activeQueueId: z.string().nullable(),
  lastUnplayed: z.bigint().nullable(),
});
export type Standing = z.output<typeof standingRecord>;

/** A queued entry that a newcomer could meet. It fails its claim if its account is frozen or its hold is gone. */
export type Rival = { stake: Stake; frozen: boolean; held: boolean };

/** What stops a request to the provider. A pause counts only for a disbursement. */
export type Controls = { paused: boolean; frozen: boolean; approval?: ApprovalHold; heldUntil?: Date | null };
