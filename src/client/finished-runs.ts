import { QueryNotRegisteredError, WorkflowNotFoundError } from "@temporalio/client";
import type { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { fingerprintOf } from "../common/json.ts";
import { refuseAfterEnd } from "../deals/after-end.ts";
import { dealInput } from "../deals/messages.ts";
import { sessionAfterEnd, stakeAfterEnd } from "../matchmaking/after-end.ts";
import { stakeInput, withdrawalInput } from "../matchmaking/messages.ts";
import { RUN_QUERY, type RunRecord, workflowIdOf } from "../runtime/temporal/names.ts";
import type { CommandCall } from "../runtime/temporal/step.ts";
import { keyConflict, keyOfUpdateId } from "../runtime/temporal/update-ids.ts";
import type { Caller, Target } from "./calls.ts";

/** Answers to late calls, from what a completed run knows. Each gives null where only the stored state can tell. */

type Input = Record<string, unknown>;
type Rules = { input?: z.ZodType<Input>; afterEnd?(view: never, call: CommandCall): unknown };

const rulesOf: Partial<Record<Target["type"], Rules>> = {
  deal: { input: dealInput, afterEnd: refuseAfterEnd },
  stake: { input: stakeInput, afterEnd: stakeAfterEnd },
  matchSession: { afterEnd: sessionAfterEnd },
  withdrawal: { input: withdrawalInput },
};

/** What the latest run knows, if it has completed. A worker replays it for that, which adds nothing to its history. */
async function readFinishedRun<View>({ temporal }: Caller, { type, id }: Target): Promise<RunRecord<View> | null> {
  try {
    const { status, workflowId, runId } = await temporal.workflow.getHandle(workflowIdOf(type, id)).describe();
    return status.name === "COMPLETED" ? await temporal.workflow.getHandle(workflowId, runId).query(RUN_QUERY) : null;
  } catch (error) {
    if (error instanceof WorkflowNotFoundError || error instanceof QueryNotRegisteredError) return null;
    throw error;
  }
}

/** The account in a raw or a friendly address. The text of a link is left as it is. */
function accountIn(address: unknown): unknown {
  const text = String(address).trim();
  if (/^[\w+/-]{48}$/.test(text)) return Buffer.from(text, "base64").subarray(2, 34).toString("hex");
  return /^-?\d+:([0-9a-f]{64})$/i.exec(text)?.[1]?.toLowerCase() ?? address;
}

/** The same for two spellings of one input, unless `hasOpaquePart`. */
function gistOf({
  amount,
  amountNano,
  asset = "TON",
  source = "deposit",
  deadlines = {},
  phone,
  ...rest
}: Input): string {
  const addresses = { payoutAddress: accountIn(rest.payoutAddress), refundAddress: accountIn(rest.refundAddress) };
  const number = String(phone).replace(/\D/g, "").slice(-9);
  return fingerprintOf({ ...rest, ...addresses, amount: amount ?? amountNano, asset, source, deadlines, number });
}

function hasOpaquePart({ encryptedPhone, payoutAddress, refundAddress }: Input): boolean {
  return encryptedPhone !== undefined || [payoutAddress, refundAddress].some((text) => String(text).includes("://"));
}

export async function answerOpen<View>(caller: Caller, target: Target, given: object): Promise<View | null> {
  const run = await readFinishedRun<View>(caller, target);
  if (!run) return null;
  const [first, input] = [rulesOf[target.type]?.input?.safeParse(run.input).data, given as Input];
  if (first && gistOf(first) === gistOf(input)) return run.view;
  if (!first || hasOpaquePart(first) || hasOpaquePart(input)) return null;
  throw new HoldfastError(
    "IDEMPOTENCY_CONFLICT",
    "This id was opened with different input. Repeat that input, or use a new id.",
  );
}

/** Temporal itself has answered a repeat of one of this run's updates. */
export async function answerCommand<View>(caller: Caller, target: Target, call: CommandCall): Promise<View | null> {
  const run = await readFinishedRun<View>(caller, target);
  if (!run) return null;
  const key = keyOfUpdateId(call.updateId);
  if (run.commandKeys && !run.commandKeys.includes(key)) {
    return (rulesOf[target.type]?.afterEnd?.(run.view as never, call) ?? null) as View | null;
  }
  // The key has an answer, which may be from another run or one that Temporal lost. A plain id does not show its content.
  const earlier = run.updateIds.filter((updateId) => keyOfUpdateId(updateId) === key);
  if (earlier.length === 0 || earlier.includes(key) || earlier.includes(call.updateId)) return null;
  throw new HoldfastError(keyConflict.code, keyConflict.message);
}
