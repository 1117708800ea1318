import type { Refusal } from "../../common/errors.ts";
import { fingerprintOf } from "../../common/json.ts";

const CONTENT_SUFFIX = /#content:[0-9a-f]{32}$/;

/**
 * Temporal answers a repeated update id without reading its arguments. With its content in the id, a different command
 * under the same key does reach the workflow, and is refused there as a conflict.
 */
export function updateIdFor(key: string, content: unknown): string {
  return `${key}#content:${fingerprintOf(content).slice(0, 32)}`;
}

/** What is left for the key on a server that limits ids to 255 bytes, as Temporal on Postgres usually does. */
export const PORTABLE_KEY_BYTES = 255 - updateIdFor("", null).length;

/** The idempotency key in an update id. A plain id is its own key. */
export function keyOfUpdateId(updateId: string): string {
  return updateId.replace(CONTENT_SUFFIX, "");
}

export const keyConflict: Refusal = {
  code: "IDEMPOTENCY_CONFLICT",
  message: "This idempotency key was used for a different command. Send a new command under a new key.",
};
