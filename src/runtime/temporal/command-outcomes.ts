import { z } from "zod";
import { type ErrorCode, HoldfastError, isErrorCode, type Refusal } from "../../common/errors.ts";
import { parseInput, textInput } from "../../common/input.ts";
import { fingerprintOf } from "../../common/json.ts";
import { jsonb } from "../../db/json.ts";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { prepared, preparedWrite } from "../../db/prepared.ts";
import type { Committed, StepResult } from "./step.ts";
import { keyConflict, keyOfUpdateId } from "./update-ids.ts";

/** A command as it is remembered. `content` is its name and parsed argument. */
export type CommandIdentity = { workflowId: string; updateId: string; content: unknown };

const updateIdInput = z.object({ updateId: textInput(200) });

export function commandIdentity(workflowId: string, updateId: string, content: unknown): CommandIdentity {
  return { workflowId, ...parseInput(updateIdInput, { updateId: keyOfUpdateId(updateId) }), content };
}

export type CommandOutcome<View> = { reply: View; refusal?: never } | { refusal: Refusal; reply?: never };

const outcomeRow = z.object({
  fingerprint: z.string(),
  reply: z.unknown(),
  refusal: z.object({ code: z.custom<ErrorCode>(isErrorCode), message: z.string() }).nullable(),
});

/** The answer that this update id already has, or null if it is new. */
export async function findOutcome<View>(db: Queryable, command: CommandIdentity): Promise<CommandOutcome<View> | null> {
  const stored = await db.maybeOne(prepared(outcomeRow)`
    SELECT fingerprint, reply, refusal FROM command_outcomes
    WHERE workflow_id = ${command.workflowId} AND update_id = ${command.updateId}`);
  if (!stored) return null;
  if (stored.fingerprint !== fingerprintOf(command.content)) return { refusal: keyConflict };
  return stored.refusal ? { refusal: stored.refusal } : { reply: stored.reply as View };
}

const MAX_KEYS_LISTED = 100;

export async function listCommandKeys(db: Queryable, workflowId: string): Promise<string[] | undefined> {
  const keys = await db.anyFirst(prepared(updateIdInput)`
    SELECT update_id FROM command_outcomes WHERE workflow_id = ${workflowId} LIMIT ${MAX_KEYS_LISTED + 1}`);
  return keys.length > MAX_KEYS_LISTED ? undefined : [...keys];
}

export async function storeOutcome<View>(
  tx: Transaction,
  command: CommandIdentity,
  { reply, refusal }: CommandOutcome<View>,
): Promise<void> {
  await tx.query(preparedWrite`
    INSERT INTO command_outcomes (workflow_id, update_id, fingerprint, reply, refusal)
    VALUES (${command.workflowId}, ${command.updateId}, ${fingerprintOf(command.content)},
      ${refusal ? null : jsonb(reply)}, ${refusal ? jsonb(refusal) : null})`);
}

async function orRefused<Result>(decide: () => Result | Promise<Result>): Promise<Result | HoldfastError> {
  try {
    return await decide();
  } catch (error) {
    if (error instanceof HoldfastError) return error;
    throw error;
  }
}

export type CommandSteps<Decision, View> = {
  /** Throws the refusal, and writes nothing. */
  withCommand(): Decision | Promise<Decision>;
  withoutCommand(): Decision;
  conclude(decision: Decision): Promise<Committed<View>>;
};

/** Carries a command out once, under its row's lock. The answer, a refusal too, is stored and given to any repeat. */
export async function answerOnce<Decision, View>(
  tx: Transaction,
  command: CommandIdentity,
  steps: CommandSteps<Decision, View>,
): Promise<StepResult<View>> {
  return answerWith(tx, command, await findOutcome<View>(tx, command), steps);
}

/** The same for a caller that has asked `findOutcome` already, under that lock. */
export async function answerWith<Decision, View>(
  tx: Transaction,
  command: CommandIdentity,
  earlier: CommandOutcome<View> | null,
  { withCommand, withoutCommand, conclude }: CommandSteps<Decision, View>,
): Promise<StepResult<View>> {
  if (earlier) return { ...(await conclude(withoutCommand())), ...earlier };

  const decision = await orRefused(withCommand);
  if (decision instanceof HoldfastError) {
    const refusal = decision.toRefusal();
    await storeOutcome(tx, command, { refusal });
    return { ...(await conclude(withoutCommand())), refusal };
  }
  const result = await conclude(decision);
  await storeOutcome(tx, command, { reply: result.snapshot.view });
  return result;
}

/**
 * For a start whose refusal depends on the moment. It is stored, so that no reset or repeat can carry the same input
 * out later. Corrected input can still use the id.
 */
export async function refuseStartOnce<Admitted>(
  tx: Transaction,
  workflowId: string,
  input: unknown,
  admit: () => Admitted,
): Promise<Admitted | { refusal: Refusal }> {
  const start = { workflowId, updateId: `open:${fingerprintOf(input)}`, content: input };
  const earlier = await findOutcome(tx, start);
  if (earlier?.refusal) return { refusal: earlier.refusal };
  const admitted = await orRefused(admit);
  if (!(admitted instanceof HoldfastError)) return admitted;
  const refusal = admitted.toRefusal();
  await storeOutcome(tx, start, { refusal });
  return { refusal };
}
