import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { historyToJSON } from "@temporalio/common/proto-utils";
import { onTestFinished, test } from "vitest";
import { systemWorkflows } from "../../src/runtime/temporal/system-workflows.ts";
import { openDeal } from "../support/deals.ts";
import { createArena } from "../support/matchmaking.ts";
import { createUsdtWorld, openUsdtDeal } from "../support/usdt.ts";
import type { World } from "../support/world.ts";
import { assertNothingLocal, version, writeRecording } from "./recording.ts";
import { reachEveryState } from "./states.ts";

/** These name the machine or the build, or only serve the UI. A replay reads none of them. */
const leftOut = new Set(["identity", "stackTrace", "workerVersion", "binaryChecksum", "taskQueue", "userMetadata"]);

function compact(history): string {
  const { events } = JSON.parse(historyToJSON(history), (key, value) => (leftOut.has(key) ? undefined : value));
  events[0].workflowExecutionStartedEventAttributes.taskQueue = { name: "holdfast" };
  return `{"events":[\n${events.map((event) => JSON.stringify(event)).join(",\n")}\n]}\n`;
}

const recorderOf = (world: World) =>
  async function capture(state: string, workflowId: string, runId?: string) {
    const handle = world.client.workflow.getHandle(workflowId, runId);
    await world.until(async () => !(await handle.describe()).raw.pendingWorkflowTask);
    const text = compact(await handle.fetchHistory());
    assertNothingLocal(text, [world.env.TON_MNEMONIC, world.env.DATABASE_URL]);
    const { type } = await handle.describe();
    writeRecording(join(import.meta.dirname, "histories", version, `${type}.${state}.json`), text);
  };

test("record a history of every workflow in every waiting state", async () => {
  // A run continues as new after six updates.
  const dynamicConfig = ["history.maxTotalUpdates.suggestContinueAsNewThreshold=0.003"];
  const arena = await createArena({ server: "dev", dynamicConfig });
  onTestFinished(() => arena.close());
  const { client, taskQueue } = arena;

  const capture = recorderOf(arena);
  await reachEveryState(arena, capture);

  const deal = await openDeal(arena);
  const workflowId = `deal:${deal.id}`;
  const { runId } = await deal.handle.describe();
  await arena.until(async () => {
    await deal.command("extendDeadline", "owner", { seconds: 1 });
    return (await deal.handle.describe()).runId !== runId;
  });
  await capture("continuedAsNew", workflowId, runId);
  await capture("continuation", workflowId);
  const { events } = await deal.handle.fetchHistory();
  await client.workflowService.resetWorkflowExecution({
    namespace: client.options.namespace,
    workflowExecution: { workflowId },
    workflowTaskFinishEventId: events.find((event) => event.workflowTaskCompletedEventAttributes).eventId,
    requestId: randomUUID(),
  });
  await capture("reset", workflowId);
  await deal.handle.cancel();
  await capture("cancelledRun", workflowId);

  for (const type of ["seal", "housekeeping", "reconciliation", "workflowCheck"]) {
    await client.workflow.execute(type, { workflowId: type, taskQueue });
    await capture("completed", type);
  }
  for (const id of Object.keys(systemWorkflows)) await capture("loop", id);
});

test("record the waits that depend on settings", async () => {
  const world = await createUsdtWorld({ server: "dev", env: { APPROVAL_ABOVE_TON: "2" } });
  onTestFinished(() => world.close());
  for (const [waitingFor, deal] of Object.entries({
    approval: await openDeal(world),
    gas: await openUsdtDeal(world),
  })) {
    await deal.fund();
    await deal.release();
    await deal.reaches({ waitingFor });
    await recorderOf(world)(waitingFor, `deal:${deal.id}`);
  }
});
