import { randomUUID } from "node:crypto";
import { z } from "zod";
import type { Command, Target } from "../../client/calls.ts";
import { textInput, userIdInput } from "../../common/input.ts";
import { recordProof } from "../../runtime/access/proofs.ts";
import type { AuditActor } from "../../runtime/controls/actor.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import { sendCommand } from "../calls.ts";
import { callerOf, type WithCaller } from "./access.ts";
import type { HttpDependencies } from "./dependencies.ts";
import { keyOptional, keyRequired } from "./idempotency.ts";

const operator = {
  "x-operator": userIdInput.optional().describe("Who claims to act with the shared admin token, for the audit log"),
};

export const operatorHeaders = z.looseObject(operator);
export const keyedOperatorHeaders = keyRequired.extend(operator);
export const operatorCommandHeaders = keyOptional.extend(operator);

export const reasonInput = textInput(500)
  .refine((text) => text.trim() !== "", "must say why")
  .meta({ minLength: 1 });

export type OperatorHeaders = WithCaller & { "x-operator"?: string | undefined };

/** A token's own name goes before any that the request claims. */
export function operatorOf(headers: OperatorHeaders): AuditActor {
  const name = callerOf(headers)?.name;
  return name
    ? { role: "operator", id: name, proven: true }
    : { role: "operator", id: headers["x-operator"] ?? "admin" };
}

/** Sends a command whose argument names `operatorOf(headers)`, with the proof of that name if there is one. */
export async function callAsOperator<View>(
  deps: HttpDependencies,
  headers: OperatorHeaders & { "idempotency-key"?: string | undefined },
  target: Target,
  command: Omit<Command, "key">,
): Promise<View> {
  const key = headers["idempotency-key"] ?? randomUUID();
  if (operatorOf(headers).proven) {
    await recordProof(deps.db, workflowIdOf(target.type, target.id), { ...command, updateId: key });
  }
  return sendCommand<View>(deps, target, { ...command, key });
}
