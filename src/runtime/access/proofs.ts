import { sql } from "slonik";
import { z } from "zod";
import { fingerprintOf } from "../../common/json.ts";
import type { Queryable } from "../../db/pool.ts";
import { prepared } from "../../db/prepared.ts";
import type { CommandCall } from "../temporal/step.ts";
import { keyOfUpdateId } from "../temporal/update-ids.ts";

/** A name in an update is only a claim. It is proven if the API, having checked the token, noted that very update. */

export async function recordProof(db: Queryable, workflowId: string, call: CommandCall): Promise<void> {
  await db.query(sql.unsafe`
    INSERT INTO proven_commands (workflow_id, update_id, fingerprint)
    VALUES (${workflowId}, ${call.updateId}, ${fingerprintOf([call.name, call.argument])}) ON CONFLICT DO NOTHING`);
}

const provenRow = z.object({ proven: z.boolean() });

export type Proof = { proven?: boolean | undefined };

/** The command that was parsed from `call`, marked if the operator whom it names is proven. */
export async function withProof<Command extends { name: string; actor?: { role: string }; operatorId?: unknown }>(
  db: Queryable,
  { workflowId }: { workflowId: string },
  call: CommandCall,
  command: Command,
): Promise<Command & Proof> {
  if (command.actor?.role !== "operator" && command.operatorId === undefined) return command;
  const proven = await db.oneFirst(prepared(provenRow)`
    SELECT count(*) > 0 AS proven FROM proven_commands
    WHERE workflow_id = ${workflowId} AND update_id = ${keyOfUpdateId(call.updateId)}
      AND fingerprint = ${fingerprintOf([call.name, call.argument])}`);
  return { ...command, proven };
}
