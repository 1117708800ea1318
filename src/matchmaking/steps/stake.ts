import { isDeepStrictEqual } from "node:util";
import { parseInput } from "../../common/input.ts";
import { fingerprintOf } from "../../common/json.ts";
import { secondsAfter } from "../../common/time.ts";
import type { Database, Transaction } from "../../db/pool.ts";
import { serviceHoldId } from "../../ledger/operations.ts";
import { frozenAmong } from "../../ledger/service.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { withProof } from "../../runtime/access/proofs.ts";
import { enterGate } from "../../runtime/controls/gate.ts";
import { isRecovering } from "../../runtime/restore/restore.ts";
import { answerOnce, commandIdentity, refuseStartOnce } from "../../runtime/temporal/command-outcomes.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import { assertOwnWorkflow, type CommandCall, type Step, type StepResult } from "../../runtime/temporal/step.ts";
import { assertDeadlineIsWhole, readStepTime } from "../../runtime/temporal/step-time.ts";
import { confirmLater } from "../../runtime/wakeups/unconfirmed-steps.ts";
import { trackWorkflow, wakeForWork } from "../../runtime/wakeups/wakeups.ts";
import { type StakeView, stakeCommandInputs, stakeInput } from "../messages.ts";
import { admitStake } from "../rules/admission.ts";
import { stakeHoldKey } from "../rules/entries.ts";
import type { Stake } from "../rules/model.ts";
import { newPayment } from "../rules/payment.ts";
import { decideStake, type StakeDecision, type StakeFacts, type StakeTrigger } from "../rules/stake.ts";
import { reportOfStake, stateOfStake } from "../rules/step-results.ts";
import { commitEffects } from "../store/effects.ts";
import { insertPayment, lockPayment, updatePayment } from "../store/payments.ts";
import { phoneOf } from "../store/phones.ts";
import { lockPlayer, lockPlayerOf } from "../store/players.ts";
import { found } from "../store/reads.ts";
import { insertSession } from "../store/sessions.ts";
import { findRivals, findStake, insertStake, lockQueue, updateStake } from "../store/stakes.ts";
import { type MatchmakingDependencies, openedDifferently, parseCommand, providerFor, readApplicant } from "./shared.ts";

type Result = StepResult<StakeView>;

/** The queue's lock is the one that players compete for, so it is taken late, and only by a stake that may join. */
async function withRivals(tx: Transaction, facts: StakeFacts): Promise<StakeFacts> {
  await lockQueue(tx, facts.stake.amount);
  return { ...facts, rivals: await findRivals(tx, facts.stake, facts.now) };
}

/** Steps of one stake take its player's lock. A newcomer claims a queued entry without that, under the queue's. */
export async function lockStake(tx: Transaction, step: Step, mayBeResolved = false): Promise<StakeFacts> {
  const read = async () => found(await findStake(tx, step.id), `queue entry ${step.id}`);
  await lockPlayerOf(tx, step.id);
  const payment = await lockPayment(tx, { kind: "collection", subjectId: step.id });
  const stake = await read();
  const { status, amount, playerId } = stake;
  const frozen = (await frozenAmong(tx, [matchAccounts.feeExempt(playerId)])).size > 0;
  const mayHaveRequested = payment?.status === "pending" && payment.requests === 0 && (await isRecovering(tx));
  const facts = { ...(await readStepTime(tx, step)), stake, payment, frozen, rivals: [], mayHaveRequested };
  if (status === "paying" && (payment?.answer === "succeeded" || mayBeResolved)) return withRivals(tx, facts);
  if (status !== "queued") return facts;
  await lockQueue(tx, amount);
  return { ...facts, stake: await read() };
}

async function conclude(tx: Transaction, step: Step, facts: StakeFacts, decision: StakeDecision) {
  const { stake, payment, others, session } = decision;
  if (session) await insertSession(tx, session);
  if (!isDeepStrictEqual(stake, facts.stake)) await updateStake(tx, stake);
  if (payment && facts.payment) await updatePayment(tx, facts.payment, payment);
  for (const other of others) {
    await updateStake(tx, other);
    await wakeForWork(tx, workflowIdOf("stake", other.id), other.sessionId ? "playersMatched" : "wake");
  }
  if (session) await wakeForWork(tx, workflowIdOf("matchSession", session.id), "playersMatched");
  const snapshot = stateOfStake(stake, payment, facts.now);
  const workflowId = workflowIdOf("stake", step.id);
  await trackWorkflow(tx, workflowId, { runId: step.runId, done: snapshot.done, blocked: false });
  await commitEffects(tx, decision);
  await confirmLater(tx, workflowId, snapshot);
  if (session?.deadline) await assertDeadlineIsWhole(tx, facts.now, session.deadline);
  if (stake.status === "queued" && facts.stake.status !== "queued")
    await assertDeadlineIsWhole(tx, facts.now, stake.expiresAt);
  return { ...reportOfStake(decision, facts.stake, step), snapshot };
}

async function play(tx: Transaction, step: Step, facts: StakeFacts, trigger: StakeTrigger): Promise<Result> {
  return conclude(tx, step, facts, decideStake(facts, trigger));
}

export type StakeRequest = Pick<Stake, "id" | "playerId" | "amount" | "source"> & {
  expirySeconds?: number | undefined;
};

function newStake(deps: MatchmakingDependencies, request: StakeRequest, msisdn: string, now: Date) {
  const { settings } = deps;
  const { expirySeconds = settings.terms.expirySeconds, ...wanted } = request;
  const { id, playerId, amount, source } = wanted;
  const fee = source === "credit" ? 0n : settings.fee;
  const order = { kind: "collection", subjectId: id, playerId, amount: amount + fee } as const;
  const provider = source === "deposit" ? providerFor(deps, msisdn) : null;
  const payment = provider === null ? null : newPayment({ ...order, provider }, now, settings);
  const stake: Stake = {
    ...wanted,
    status: "paying",
    active: true,
    reason: null,
    fee,
    terms: { ...settings.terms, expirySeconds },
    inputFingerprint: fingerprintOf(request),
    paymentId: payment?.id ?? null,
    sessionId: null,
    holdId: serviceHoldId(stakeHoldKey(id)),
    createdAt: now,
    queuedAt: null,
    expiresAt: secondsAfter(now, settings.paymentSeconds),
    convertedToCreditAt: null,
  };
  return { stake, payment };
}

/** Stores a new stake, or checks the input against the stored one and carries on from there. */
export async function openStake(deps: MatchmakingDependencies, step: Step, given: unknown): Promise<Result> {
  const { queueId: id, amount, source = "deposit", expirySeconds, ...player } = parseInput(stakeInput, given);
  const msisdn = await phoneOf(deps.db, player);
  assertOwnWorkflow(step, "stake", id);
  return deps.db.transaction(async (tx) => {
    await enterGate(tx);
    const request = { id, playerId: await lockPlayer(tx, msisdn), amount, source, expirySeconds };
    const stored = await findStake(tx, id);
    if (stored && stored.inputFingerprint !== fingerprintOf(request)) throw openedDifferently(`Stake ${id}`);
    if (stored) return play(tx, step, await lockStake(tx, step), "news");

    const applicant = await readApplicant(tx, request.playerId);
    const { now } = await readStepTime(tx, step);
    const admitted = await refuseStartOnce(tx, workflowIdOf("stake", id), request, () => {
      const made = newStake(deps, request, msisdn, now);
      admitStake(made.stake, applicant, deps.settings);
      return made;
    });
    if ("refusal" in admitted) return admitted;
    const { stake, payment } = admitted;
    await insertStake(tx, stake);
    if (payment) await insertPayment(tx, payment);
    const facts = { now, stake, payment, frozen: false, rivals: [] };
    const result = await play(tx, step, payment ? facts : await withRivals(tx, facts), "open");
    if (payment) await assertDeadlineIsWhole(tx, now, stake.expiresAt);
    return result;
  });
}

/** Acts on whatever has happened since the last step, the passing of time included. */
export function advanceStake(db: Database, step: Step): Promise<Result> {
  return db.transaction(async (tx) => {
    await enterGate(tx);
    return play(tx, step, await lockStake(tx, step), "clock");
  });
}

export function commandStake(db: Database, step: Step, call: CommandCall): Promise<Result> {
  const command = parseCommand(stakeCommandInputs, call);
  const identity = commandIdentity(workflowIdOf("stake", step.id), call.updateId, command);
  return db.transaction(async (tx) => {
    await enterGate(tx);
    const facts = await lockStake(tx, step, command.name === "resolvePayment");
    return answerOnce(tx, identity, {
      withCommand: async () => decideStake(facts, await withProof(tx, identity, call, command)),
      withoutCommand: () => decideStake(facts, "news"),
      conclude: (decision) => conclude(tx, step, facts, decision),
    });
  });
}
