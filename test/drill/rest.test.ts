import { expect, onTestFinished, test } from "vitest";
import { startSystemWorkflows } from "../../src/runtime/temporal/system-workflows.ts";
import { startTemporal } from "../support/temporal.ts";
import { unfinishedInTemporal } from "./rest.ts";

test("a cancel that no worker has taken up, an ended system workflow and a sweep all put off the final checks", async () => {
  const temporal = await startTemporal("dev");
  onTestFinished(() => temporal.teardown());
  const { client } = temporal;
  const taskQueue = "without-a-worker";
  const relay = client.workflow.getHandle("wakeup-relay");
  const read = () => unfinishedInTemporal(client);

  expect(await read()).toEqual([expect.stringContaining("could not be read")]);
  await startSystemWorkflows(client, taskQueue);
  expect(await read()).toEqual([]);

  await relay.cancel();
  expect((await relay.describe()).status.name).toBe("RUNNING");
  expect(await read()).toEqual(["workflow wakeup-relay, which is being cancelled"]);
  await relay.terminate();
  expect(await read()).toEqual(["workflow wakeup-relay, which is TERMINATED"]);
  await startSystemWorkflows(client, taskQueue);
  expect(await read()).toEqual([]);

  const sweep = await client.workflow.start("sweep", { workflowId: "sweep:late", taskQueue });
  await expect.poll(read).toEqual(["workflow sweep:late"]);
  await sweep.terminate();
  await expect.poll(read).toEqual([]);
});
