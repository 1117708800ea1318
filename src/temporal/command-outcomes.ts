import { sql } from "slonik";
import { z } from "zod";
import { jsonb } from "../db/json.ts";
import type { Queryable, Transaction } from "../db/pool.ts";
import { type ErrorCode, isErrorCode, type Refusal } from "../errors.ts";
import { parseInput, textInput } from "../input.ts";
import { fingerprintOf } from "../json.ts";
import { keyOfUpdateId } from "./update-ids.ts";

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
  const stored = await db.maybeOne(sql.type(outcomeRow)`
    SELECT fingerprint, reply, refusal FROM command_outcomes
    WHERE workflow_id = ${command.workflowId} AND update_id = ${command.updateId}`);
  if (!stored) return null;
  if (stored.fingerprint !== fingerprintOf(command.content)) {
    const message = "This idempotency key was used for a different command. Send a new command under a new key.";
    return { refusal: { code: "IDEMPOTENCY_CONFLICT", message } };
  }
  return stored.refusal ? { refusal: stored.refusal } : { reply: stored.reply as View };
}

export async function storeOutcome<View>(
  tx: Transaction,
  command: CommandIdentity,
  { reply, refusal }: CommandOutcome<View>,
): Promise<void> {
  await tx.query(sql.unsafe`
    INSERT INTO command_outcomes (workflow_id, update_id, fingerprint, reply, refusal)
    VALUES (${command.workflowId}, ${command.updateId}, ${fingerprintOf(command.content)},
      ${refusal ? null : jsonb(reply)}, ${refusal ? jsonb(refusal) : null})`);
}
