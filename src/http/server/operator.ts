import { z } from "zod";
import { textInput, userIdInput } from "../../common/input.ts";
import type { AuditActor } from "../../runtime/controls/actor.ts";
import { keyOptional, keyRequired } from "./idempotency.ts";

const operator = {
  "x-operator": userIdInput.optional().describe("Who is acting, for the audit log. The admin token is shared"),
};

export const operatorHeaders = z.looseObject(operator);
export const keyedOperatorHeaders = keyRequired.extend(operator);
export const operatorCommandHeaders = keyOptional.extend(operator);

export const reasonInput = textInput(500).refine((text) => text.trim() !== "", "must say why");

export function operatorOf(headers: { "x-operator"?: string | undefined }): AuditActor {
  return { role: "operator", id: headers["x-operator"] ?? "admin" };
}
