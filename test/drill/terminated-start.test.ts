import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { callOpen } from "../../src/client/calls.ts";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";
import { startTemporalServer } from "../../src/dev/stack/servers/temporal-server.ts";
import { connectTemporal } from "../../src/runtime/temporal/connection.ts";
import { temporaryFolder } from "../support/stack.ts";

test("a start whose run is terminated in its first task is tried again, and ends as UNAVAILABLE", async () => {
  const dataDir = temporaryFolder();
  const server = await startTemporalServer({ binary: (await findTemporalBinary("cli")).path, dataDir });
  const namespace = "default";
  const { client, close } = await connectTemporal({ connectionOptions: { address: server.address }, namespace });
  onTestFinished(async () => {
    await close();
    await server.stop();
    rmSync(dataDir, { recursive: true, force: true });
  });

  const id = randomUUID();
  const caller = { temporal: client, taskQueue: "holdfast", timeoutMilliseconds: 100_000 };
  const ended = new AbortController();
  const outcome = callOpen(caller, { type: "stake", id }, {})
    .catch((error) => error)
    .finally(() => ended.abort());

  let runs = 0;
  const takeTask = () =>
    client.withDeadline(Date.now() + 60_000, () =>
      client.workflowService.pollWorkflowTaskQueue({ namespace, taskQueue: { name: "holdfast" } }),
    );
  while (!ended.signal.aborted && (await client.withAbortSignal(ended.signal, takeTask).catch(() => null))) {
    await client.workflow.getHandle(`stake:${id}`).terminate();
    runs += 1;
  }
  expect(await outcome).toMatchObject({ code: "UNAVAILABLE" });
  expect(runs).toBeGreaterThan(1);
});
