import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { callCommand } from "../../src/client/calls.ts";
import { refusalOfSize } from "../../src/runtime/temporal/input-size.ts";
import { openDeal, refusalOf, startDeal } from "../support/deals.ts";
import { type Arena, createArena, freshAmount } from "../support/matchmaking.ts";
import { createWorld } from "../support/world.ts";

let arena: Arena;
beforeAll(async () => {
  arena = await createArena({
    server: "dev",
    dynamicConfig: ["limit.maxIDLength=255", "limit.blobSize.error=4194304"],
  });
});
afterAll(() => arena.close());

const huge = "x".repeat(3_000_000);
const tooLarge = (field: string) => ({
  code: "INVALID_INPUT",
  message: expect.stringMatching(`^${field}: is too large`),
});

test("an update that is too large is refused by every workflow, and leaves no trace in its history", async () => {
  const deal = await openDeal(arena);
  const { queueId } = await (await arena.newPlayer()).join(freshAmount());
  const { sessionId } = await arena.newMatch();
  await arena.post(`/sessions/${sessionId}/start`);
  const winner = await arena.newWinner();
  await winner.answers("pending");
  const { withdrawalId } = await winner.withdraw(1000);

  for (const [workflowId, name] of [
    [`deal:${deal.id}`, "cancel"],
    [`deal:${deal.id}`, "open"],
    [`stake:${queueId}`, "cancel"],
    [`match:${sessionId}`, "reportResult"],
    [`withdrawal:${withdrawalId}`, "resolvePayment"],
  ]) {
    const handle = arena.client.workflow.getHandle(workflowId);
    const updateId = randomUUID();
    const refusal = await refusalOf(handle.executeUpdate(name, { args: [{ reason: huge }], updateId }));
    expect(refusal).toEqual(tooLarge("reason"));
    const { events } = await handle.fetchHistory();
    expect(events.filter((event) => event.workflowTaskFailedEventAttributes)).toEqual([]);
    expect(JSON.stringify(events)).not.toContain(updateId);
  }
  expect(await refusalOf(deal.handle.executeUpdate("cancel", { args: [{}, huge] }))).toEqual(tooLarge("input"));
  expect(await deal.command("cancel", "owner")).toMatchObject({ status: "CANCELLED" });
});

test("a server that could not carry the rejection refuses the update itself, and the deal goes on", async () => {
  const world = await createWorld({ server: "dev" });
  onTestFinished(() => world.close());
  const deal = await openDeal(world);
  const refusalFor = (name: string, reason: string) => refusalOf(deal.command(name, "owner", { reason }));
  expect(await refusalFor("cancel", huge.slice(0, 1_500_000))).toEqual(tooLarge("reason"));
  for (const name of ["cancel", "noSuchUpdate"]) {
    expect(await refusalFor(name, huge)).toMatchObject({ code: "UnprocessedUpdate" });
  }
  expect(await deal.command("cancel", "owner")).toMatchObject({ status: "CANCELLED" });
  const { events } = await deal.handle.fetchHistory();
  expect(events.filter((event) => event.workflowTaskFailedEventAttributes)).toEqual([]);
});

test("a start that is too large fails `open` and the workflow alike, and stores nothing", async () => {
  const { input } = await openDeal(arena);
  for (const repeatsInput of [false, true]) {
    const padded = { ...input, dealId: randomUUID(), payoutAddress: input.payoutAddress.padEnd(1_000_000) };
    const opening = startDeal(arena, padded, { openArgs: repeatsInput ? [padded] : [] });
    expect(await refusalOf(opening)).toEqual(tooLarge("payoutAddress"));
    const result = arena.client.workflow.getHandle(`deal:${padded.dealId}`).result();
    expect(await refusalOf(result)).toEqual(tooLarge("payoutAddress"));
    expect(await arena.rows`SELECT 1 FROM deals WHERE id = ${padded.dealId}`).toEqual([]);
  }
});

test("a key that is too long for the server is refused by name, and the longest that fits works", async () => {
  const deal = await openDeal(arena);
  const extend = (key: string) =>
    arena.post(
      `/deals/${deal.id}/extendDeadline`,
      { actor: { role: "owner", id: deal.input.ownerId }, seconds: 1 },
      key,
    );
  for (const key of ["é".repeat(200), `${"é".repeat(107)}a`]) {
    expect(await extend(key)).toMatchObject({
      status: 400,
      code: "INVALID_INPUT",
      detail: expect.stringContaining("214 bytes"),
    });
  }
  const first = await extend("é".repeat(107));
  expect(Date.parse(first.deadline) - Date.parse(deal.opened.deadline)).toBe(1000);
  expect(await extend("é".repeat(107))).toEqual(first);
});

test("a stake takes any key of 200 characters, since its id is a hash", async () => {
  const player = await arena.newPlayer();
  expect(await player.stake(freshAmount(), { key: "é".repeat(200) })).toMatchObject({ status: "paying" });
});

test("the client refuses what gRPC could not even carry", async () => {
  const caller = { temporal: arena.client, taskQueue: arena.taskQueue };
  const command = { name: "setAddress", argument: { address: huge + huge } };
  await expect(callCommand(caller, { type: "deal", id: randomUUID() }, command)).rejects.toMatchObject(
    tooLarge("address"),
  );
});

test.each([
  ["many small members", { list: Array(70_000).fill(0) }, "list: is too large"],
  ["a long name", { [huge]: 1 }, "input: is too large"],
  ["bytes", new Uint8Array(70_000), "input: is too large"],
  [
    "nesting that would overflow the stack",
    JSON.parse(`{"a":${"[".repeat(2e4)}${"]".repeat(2e4)}}`),
    "a: must be at most 16",
  ],
])("the measure counts %s", (_, input, message) => {
  expect(refusalOfSize([input])?.message).toContain(message);
});
