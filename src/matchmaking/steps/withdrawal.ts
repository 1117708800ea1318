import { parseInput } from "../../common/input.ts";
import type { Database, Transaction } from "../../db/pool.ts";
import { withProof } from "../../runtime/access/proofs.ts";
import { enterGate } from "../../runtime/controls/gate.ts";
import { isRecovering } from "../../runtime/restore/restore.ts";
import { answerOnce, commandIdentity, refuseStartOnce } from "../../runtime/temporal/command-outcomes.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import { assertOwnWorkflow, type CommandCall, type Step, type StepResult } from "../../runtime/temporal/step.ts";
import { readStepTime } from "../../runtime/temporal/step-time.ts";
import { confirmLater } from "../../runtime/wakeups/unconfirmed-steps.ts";
import { trackWorkflow } from "../../runtime/wakeups/wakeups.ts";
import { type WithdrawalView, withdrawalCommandInputs, withdrawalInput } from "../messages.ts";
import { admitWithdrawal } from "../rules/admission.ts";
import type { Payment } from "../rules/model.ts";
import { nextNumber, referenceOfNumber } from "../rules/numbering.ts";
import { newPayment } from "../rules/payment.ts";
import { reportOfWithdrawal, stateOfWithdrawal } from "../rules/step-results.ts";
import { isHeldBack } from "../rules/views.ts";
import { decideWithdrawal, type WithdrawalDecision, type WithdrawalFacts } from "../rules/withdrawal.ts";
import { commitEffects } from "../store/effects.ts";
import { isPaymentId, readNumbers } from "../store/numbers.ts";
import { controlsOf, insertPayment, lockPayment, updatePayment } from "../store/payments.ts";
import { phoneOf } from "../store/phones.ts";
import { lockPlayer } from "../store/players.ts";
import { found } from "../store/reads.ts";
import { type Remembered, recallWithdrawal } from "./forgotten-withdrawal.ts";
import { type MatchmakingDependencies, openedDifferently, parseCommand, providerFor, readApplicant } from "./shared.ts";

type Result = StepResult<WithdrawalView>;

export async function gatherWithdrawal(tx: Transaction, step: Step): Promise<WithdrawalFacts> {
  await enterGate(tx);
  const payment = found(await lockPayment(tx, { kind: "disbursement", subjectId: step.id }), `withdrawal ${step.id}`);
  const { now } = await readStepTime(tx, step);
  const controls = await controlsOf(tx, payment);
  return { now, payment, ...controls, isRecovering: controls.approval === "rejected" && (await isRecovering(tx)) };
}

async function conclude(tx: Transaction, { id, runId }: Step, facts: WithdrawalFacts, decision: WithdrawalDecision) {
  const { payment } = decision;
  await updatePayment(tx, facts.payment, payment);
  const snapshot = stateOfWithdrawal(payment, facts, facts.now);
  const blocked = isHeldBack(payment, facts);
  if (blocked && (await isRecovering(tx))) {
    // The network call sends nothing while payments are paused.
    snapshot.errand = { kind: "payment", key: "recovery", summary: "Ask whether it was paid before the restore" };
  }
  const workflowId = workflowIdOf("withdrawal", id);
  await trackWorkflow(tx, workflowId, { runId, done: snapshot.done, blocked });
  await commitEffects(tx, decision);
  await confirmLater(tx, workflowId, snapshot);
  return { ...reportOfWithdrawal(decision), snapshot };
}

async function carryOn(tx: Transaction, step: Step): Promise<Result> {
  const facts = await gatherWithdrawal(tx, step);
  return conclude(tx, step, facts, decideWithdrawal(facts, "news"));
}

/** A repeat after a restore keeps the reference that it had. One with no number has it from its id. */
async function numbered(tx: Transaction, payment: Payment, forgotten: Remembered | null): Promise<Payment> {
  const { playerId } = payment;
  const repeatOf = forgotten?.status ?? null;
  const number = forgotten ? forgotten.number : nextNumber(await readNumbers(tx, playerId));
  if (number === null) return { ...payment, repeatOf };
  const reference = referenceOfNumber(playerId, number);
  const named = (await isPaymentId(tx, reference)) ? { reusedReference: reference } : { id: reference };
  return { ...payment, ...named, number, repeatOf };
}

/** Stores a new withdrawal and holds its amount, or checks the input against the stored one and carries on. */
export async function openWithdrawal(deps: MatchmakingDependencies, step: Step, given: unknown): Promise<Result> {
  const { withdrawalId: id, amount, ...player } = parseInput(withdrawalInput, given);
  const msisdn = await phoneOf(deps.db, player);
  assertOwnWorkflow(step, "withdrawal", id);
  const forgotten = await recallWithdrawal(deps, id);
  return deps.db.transaction(async (tx) => {
    const { paused } = await enterGate(tx);
    const order = { kind: "disbursement", subjectId: id, playerId: await lockPlayer(tx, msisdn), amount } as const;
    const stored = await lockPayment(tx, order);
    if (stored) {
      if (stored.playerId !== order.playerId || stored.amount !== amount) throw openedDifferently(`Withdrawal ${id}`);
      return carryOn(tx, step);
    }

    if (forgotten && (forgotten.playerId !== order.playerId || forgotten.amount !== `${amount}`))
      throw openedDifferently(`Withdrawal ${id}`);

    const applicant = await readApplicant(tx, order.playerId);
    const { now } = await readStepTime(tx, step);
    const admitted = await refuseStartOnce(tx, workflowIdOf("withdrawal", id), order, () => {
      const provider = forgotten?.provider ?? providerFor(deps, msisdn);
      admitWithdrawal(amount, applicant, deps.settings);
      return newPayment({ ...order, provider }, now, deps.settings);
    });
    if ("refusal" in admitted) return admitted;
    const payment = await numbered(tx, admitted, forgotten);
    await insertPayment(tx, payment);
    const facts = { now, payment, paused, frozen: false };
    return conclude(tx, step, facts, decideWithdrawal(facts, "open"));
  });
}

export function advanceWithdrawal(db: Database, step: Step): Promise<Result> {
  return db.transaction((tx) => carryOn(tx, step));
}

export function commandWithdrawal(db: Database, step: Step, call: CommandCall): Promise<Result> {
  const command = parseCommand(withdrawalCommandInputs, call);
  const identity = commandIdentity(workflowIdOf("withdrawal", step.id), call.updateId, command);
  return db.transaction(async (tx) => {
    const facts = await gatherWithdrawal(tx, step);
    return answerOnce(tx, identity, {
      withCommand: async () => decideWithdrawal(facts, await withProof(tx, identity, call, command)),
      withoutCommand: () => decideWithdrawal(facts, "news"),
      conclude: (decision) => conclude(tx, step, facts, decision),
    });
  });
}
