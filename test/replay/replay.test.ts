import { globSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { bundleWorkflowCode, DefaultLogger, Worker } from "@temporalio/worker";
import { expect, test } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { dealWait } from "../../src/deals/messages.ts";
import { bundleWorkflows } from "../../src/worker/bundle.ts";
import { installRuntime } from "../../src/worker/runtime.ts";
import * as workflows from "../../workflows/index.ts";

installRuntime(createLogger("silent"));

const folder = join(import.meta.dirname, "histories");
const recorded = globSync("*/*.json", { cwd: folder }).map((file) => {
  const history = JSON.parse(readFileSync(join(folder, file), "utf8"));
  const { workflowType, workflowId } = history.events[0].workflowExecutionStartedEventAttributes;
  return { file, history, workflowId, type: workflowType.name };
});

/** Gives each history's error, or null. They are replayed one at a time, in order. */
async function replay(workflowBundle, histories: typeof recorded) {
  const errors = [];
  for await (const { error } of Worker.runReplayHistories({ workflowBundle }, histories)) errors.push(error ?? null);
  expect(errors).toHaveLength(histories.length);
  return Object.fromEntries(histories.map(({ file }, index) => [file, errors[index]]));
}

test("every workflow, and every wait of a deal, has a history: npm run record:histories adds them", () => {
  expect(new Set(recorded.map(({ type }) => type))).toEqual(new Set(Object.keys(workflows)));
  const names = recorded.map(({ file }) => basename(file));
  expect(dealWait.options.filter((wait) => !names.includes(`deal.${wait}.json`))).toEqual([]);
});

test("every recorded history replays", async () => {
  const errors = await replay(await bundleWorkflows(), recorded);
  expect(Object.entries(errors).filter(([, error]) => error)).toEqual([]);
});

test("a workflow whose steps are reordered fails its replay", async () => {
  const workflowsPath = join(import.meta.dirname, "reordered.ts");
  const bundle = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger("ERROR") });
  const withdrawals = recorded.filter(({ type }) => type === "withdrawal");
  const names = Object.values(await replay(bundle, withdrawals)).map((error) => error?.name);
  expect(new Set(names)).toEqual(new Set(["DeterminismViolationError"]));
});
