import { isDeepStrictEqual } from "node:util";
import type { Database, Transaction } from "../../db/pool.ts";
import { frozenAmong } from "../../ledger/service.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { withProof } from "../../runtime/access/proofs.ts";
import { enterGate } from "../../runtime/controls/gate.ts";
import { isRecovering } from "../../runtime/restore/restore.ts";
import { answerOnce, commandIdentity } from "../../runtime/temporal/command-outcomes.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import type { CommandCall, Step, StepResult } from "../../runtime/temporal/step.ts";
import { assertDeadlineIsWhole, readStepTime } from "../../runtime/temporal/step-time.ts";
import { confirmLater } from "../../runtime/wakeups/unconfirmed-steps.ts";
import { trackWorkflow } from "../../runtime/wakeups/wakeups.ts";
import { type SessionView, sessionCommandInputs } from "../messages.ts";
import { decideSession, type SessionDecision, type SessionFacts } from "../rules/session.ts";
import { reportOfSession, stateOfSession } from "../rules/step-results.ts";
import { commitEffects } from "../store/effects.ts";
import { found } from "../store/reads.ts";
import { lockSession, updateSession } from "../store/sessions.ts";
import { accountsOfPlayer, parseCommand } from "./shared.ts";

type Result = StepResult<SessionView>;

/** After a restore the result may only have been forgotten, so the deadline waits for the resume. */
type Facts = SessionFacts & { awaitsResume: boolean };

export async function gatherSession(tx: Transaction, step: Step): Promise<Facts> {
  await enterGate(tx);
  const session = found(await lockSession(tx, step.id), `session ${step.id}`);
  const ofPlayers = [session.firstPlayerId, session.secondPlayerId].flatMap(accountsOfPlayer);
  const frozen = await frozenAmong(tx, [matchAccounts.escrow(session.id), ...ofPlayers]);
  const awaitsResume = session.settledAt === null && (await isRecovering(tx));
  return { ...(await readStepTime(tx, step)), session, frozen, awaitsResume };
}

async function conclude(tx: Transaction, step: Step, facts: Facts, decision: SessionDecision) {
  const { id, runId } = step;
  if (!isDeepStrictEqual(decision.session, facts.session)) await updateSession(tx, decision.session);
  const snapshot = stateOfSession(decision.session);
  if (facts.awaitsResume) snapshot.alarm = null;
  // Every kind of step must agree on this, since the last to commit may be an abandoned attempt that nobody hears.
  const blocked = facts.awaitsResume || snapshot.view.waitingFor === "unfreeze";
  const workflowId = workflowIdOf("matchSession", id);
  await trackWorkflow(tx, workflowId, { runId, done: snapshot.done, blocked });
  await commitEffects(tx, decision);
  await confirmLater(tx, workflowId, snapshot);
  const { status, deadline } = decision.session;
  if (deadline && status !== facts.session.status) await assertDeadlineIsWhole(tx, facts.now, deadline);
  return { ...reportOfSession(decision, step), snapshot };
}

export function advanceSession(db: Database, step: Step): Promise<Result> {
  return db.transaction(async (tx) => {
    const facts = await gatherSession(tx, step);
    return conclude(tx, step, facts, decideSession(facts, facts.awaitsResume ? "news" : "clock"));
  });
}

export function commandSession(db: Database, step: Step, call: CommandCall): Promise<Result> {
  const command = parseCommand(sessionCommandInputs, call);
  const identity = commandIdentity(workflowIdOf("matchSession", step.id), call.updateId, command);
  return db.transaction(async (tx) => {
    const facts = await gatherSession(tx, step);
    return answerOnce(tx, identity, {
      withCommand: async () => decideSession(facts, await withProof(tx, identity, call, command)),
      withoutCommand: () => decideSession(facts, "news"),
      conclude: (decision) => conclude(tx, step, facts, decision),
    });
  });
}
