import { type Caller, type Command, callCommand, callOpen, type Target } from "../client/calls.ts";
import { HoldfastError } from "../common/errors.ts";
import { toJson } from "../common/json.ts";
import type { Database, Transaction } from "../db/pool.ts";
import { commandDeal, findDeal, findSameDeal } from "../deals/index.ts";
import {
  commandSession,
  commandStake,
  commandWithdrawal,
  findSameStake,
  findSameWithdrawal,
} from "../matchmaking/index.ts";
import { workflowIdOf } from "../runtime/temporal/names.ts";
import type { CommandCall, Step, StepResult } from "../runtime/temporal/step.ts";
import { isOpen, NO_RUN } from "../runtime/wakeups/wakeups.ts";

/** Calls to workflows. What is finished is answered from Postgres, since a new run would hide the real one. */

type Dependencies = Caller & { db: Database };
type CommandStep = (db: Database, step: Step, call: CommandCall) => Promise<StepResult<unknown>>;

class NeedsWorkflow extends Error {}

const commandSteps: Partial<Record<Target["type"], CommandStep>> = {
  async deal(db, step, call) {
    const deal = await findDeal(db, step.id);
    return deal ? commandDeal({ db, defaults: { network: deal.terms.network } }, step, call) : {};
  },
  stake: commandStake,
  matchSession: commandSession,
  withdrawal: commandWithdrawal,
};

/** Takes the workflow's own step, and keeps it only if it stored nothing but its answer. */
async function answerIfUnchanged<View>(db: Database, { type, id }: Target, call: CommandCall): Promise<View | null> {
  const transaction = (work: (tx: Transaction) => Promise<StepResult<View>>) =>
    db.transaction(async (tx) => {
      const result = await work(tx);
      if (!result.snapshot?.done || result.events?.length) throw new NeedsWorkflow();
      return result;
    });
  const step = { id, now: new Date().toISOString(), runId: NO_RUN };
  try {
    const { snapshot, reply, refusal } =
      (await commandSteps[type]?.({ ...db, transaction } as Database, step, call)) ?? {};
    if (refusal) throw new HoldfastError(refusal.code, refusal.message);
    return (reply ?? snapshot?.view ?? null) as View | null;
  } catch (error) {
    if (error instanceof NeedsWorkflow) return null;
    throw error;
  }
}

export function sendCommand<View>(deps: Dependencies, target: Target, command: Command): Promise<View> {
  const { db } = deps;
  return callCommand<View>(deps, target, command, async (call) =>
    (await isOpen(db, workflowIdOf(target.type, target.id))) ? null : answerIfUnchanged(db, target, call),
  );
}

/** Each gives what is stored under the input's id, or null. It throws if that was opened with other input. */
const finders = { deal: findSameDeal, stake: findSameStake, withdrawal: findSameWithdrawal };

export async function sendOpen<View>(
  deps: Dependencies,
  target: Target & { type: keyof typeof finders },
  input: object,
): Promise<View> {
  const findSame = () => finders[target.type](deps.db, JSON.parse(toJson(input)));
  if (!(await findSame()) || (await isOpen(deps.db, workflowIdOf(target.type, target.id))))
    return callOpen(deps, target, input);
  // It may have finished between the two reads.
  return (await findSame()) as View;
}
