import assert from "node:assert/strict";
import { WithStartWorkflowOperation } from "@temporalio/client";
import type { DealView } from "../../src/client/index.ts";
import { TASK_QUEUE } from "../../src/dev/stack/environment.ts";
import { WAKE_SIGNAL, workflowIdOf } from "../../src/runtime/temporal/names.ts";
import { assertInEscrow, fundingWatch, newDealInput, OWNER_ADDRESS, PRICE_NANO, pay } from "./deals.ts";
import type { Rig } from "./rig.ts";

const EMPTY = "empty";
/** The price less the default commission. */
const PAYOUT_NANO = (PRICE_NANO * 9n) / 10n;

export const commands = ["markDelivered", "confirmDelivery"] as const;
export type Command = (typeof commands)[number];

export type Funded = { workflowId: string; send(command: Command): Promise<unknown>; finish(): Promise<void> };
export type Side = { worker: string; openAndFund(): Promise<Funded> };

/** How many are played at once where a rate is measured. */
export const IN_FLIGHT = 60;

export async function playWhole(side: Side): Promise<string> {
  const { workflowId, send, finish } = await side.openAndFund();
  for (const command of commands) await send(command);
  await finish();
  return workflowId;
}

/** A deal and the empty workflow get the very same calls. Only the empty workflow's signals come from here, and not from the worker. */
export async function startSides(rig: Rig) {
  await rig.startProgram(EMPTY, "empty-worker.ts", EMPTY);
  const funded = fundingWatch(rig);
  let released = 0n;

  async function open(type: string, taskQueue: string) {
    const input = newDealInput();
    const workflowId = workflowIdOf("deal", input.dealId);
    const start = { workflowId, taskQueue, args: [input] };
    const startWorkflowOperation = new WithStartWorkflowOperation(type, {
      ...start,
      workflowIdConflictPolicy: "USE_EXISTING",
    });
    const view: DealView = await rig.temporal.workflow.executeUpdateWithStart("open", { startWorkflowOperation });
    const handle = rig.temporal.workflow.getHandle(workflowId);
    const actors = {
      markDelivered: { role: "owner", id: input.ownerId },
      confirmDelivery: { role: "advertiser", id: input.advertiserId },
    };
    return {
      view,
      handle,
      wake: () => rig.temporal.workflow.signalWithStart(type, { ...start, signal: WAKE_SIGNAL }),
      workflowId,
      send: (command: Command) => handle.executeUpdate(command, { args: [{ actor: actors[command] }] }),
    };
  }

  const deal: Side = {
    worker: "worker",
    async openAndFund() {
      const { view, handle, workflowId, send } = await open("deal", TASK_QUEUE);
      await pay(rig, view);
      await funded(view.dealId);
      async function finish() {
        assert.equal((await handle.result()).status, "COMPLETED_RELEASED");
        released += 1n;
      }
      return { workflowId, send, finish };
    },
  };

  const emptySide = (type: string): Side => ({
    worker: EMPTY,
    async openAndFund() {
      const { handle, wake, workflowId, send } = await open(type, EMPTY);
      await wake();
      return { workflowId, send, finish: () => wake().then(() => handle.result()) };
    },
  });

  /** The chain must show every payout once. The owner's wallet pays a little gas for each. */
  async function assertPaidOut(): Promise<void> {
    await rig.chain.mine(2);
    const missingNano = released * PAYOUT_NANO - (await rig.chain.balance(OWNER_ADDRESS));
    assert(missingNano >= 0n && missingNano < PAYOUT_NANO / 10n, `The owner is ${missingNano} nanoTON short`);
    await assertInEscrow(rig, 0n);
  }

  return { deal, empty: emptySide("empty"), emptySteps: emptySide("emptySteps"), assertPaidOut };
}
