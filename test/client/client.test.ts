import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { createRequire } from "node:module";
import { promisify } from "node:util";
import { Client } from "@temporalio/client";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { connect, type Holdfast, HoldfastError } from "../../src/client/index.ts";
import { freePort } from "../../src/dev/stack/ports.ts";
import { TON } from "../support/deals.ts";
import { createWorld, type World } from "../support/world.ts";

const advertiser = { actor: { role: "advertiser", id: "ad-1" } } as const;
const owner = { actor: { role: "owner", id: "own-1" } } as const;
const operator = { actor: { role: "operator", id: "op-1" } } as const;
const terms = (fields = {}) => ({
  dealId: randomUUID(),
  advertiserId: "ad-1",
  ownerId: "own-1",
  amountNano: 10n * TON,
  ...fields,
});

/** What happens just before the workflow with this id takes a step. */
const beforeSteps = new Map<string, () => Promise<unknown>>();
let world: World;
let holdfast: Holdfast;

beforeAll(async () => {
  const around = async (_, run, [step]) => Promise.resolve(beforeSteps.get(step?.id)?.()).then(run);
  world = await createWorld({ server: "dev", around });
  holdfast = await connect({ address: world.temporal.address, timeoutSeconds: 60 });
});
afterAll(async () => {
  await holdfast.close();
  await world.close();
});

async function refusal(call: Promise<unknown>): Promise<string> {
  const error = await call.catch((thrown) => thrown);
  expect(error).toBeInstanceOf(HoldfastError);
  return `${error.code} ${error.message}`;
}

/** Lets the chain and the wake-ups run until the call has its answer. */
async function whileMining<T>(call: Promise<T>): Promise<T> {
  let isSettled = false;
  const settle = () => (isSettled = true);
  call.then(settle, settle);
  await world.mineUntil(async () => isSettled);
  return call;
}

const handleOf = (dealId) => world.client.workflow.getHandle(`deal:${dealId}`);

test("a deal runs to a split, and its keys keep their answers after the end", async () => {
  const { deals } = holdfast;
  const payoutAddress = await world.chain.addressOf("owner");
  const input = terms({ dealId: randomUUID().toUpperCase() });
  const { dealId, depositAddress } = await deals.open(input);
  await world.chain.send({ from: "advertiser", to: depositAddress, amountNano: 10n * TON });
  await whileMining(deals.waitUntil(input.dealId, ({ status }) => status === "FUNDED"));

  expect(await refusal(deals.markDelivered(dealId, advertiser))).toMatch(/^FORBIDDEN/);
  await deals.setAddress(dealId, { ...owner, address: payoutAddress });
  await deals.extendDeadline(dealId, { ...advertiser, seconds: 60 });
  const delivered = await deals.markDelivered(dealId, owner, { key: "k" });
  expect(await refusal(deals.openDispute(dealId, owner, { key: "k" }))).toMatch(/^IDEMPOTENCY_CONFLICT/);
  await deals.openDispute(dealId, advertiser);
  await deals.resolveDispute(dealId, { ...operator, ownerShareBps: 5000 });
  const ended = await whileMining(deals.result(dealId));
  expect(ended.status).toBe("PARTIALLY_REFUNDED");
  expect(await world.chain.balance(payoutAddress)).toBe(4_500_000_000n);

  expect(await deals.status(dealId)).toEqual(ended);
  expect(await deals.markDelivered(dealId, owner, { key: "k" })).toEqual(delivered);
  expect(await refusal(deals.cancel(dealId, owner, { key: "k" }))).toMatch(/^IDEMPOTENCY_CONFLICT/);
  expect(await refusal(deals.cancel(dealId, owner))).toMatch(/^INVALID_STATE/);
  expect(await refusal(deals.waitUntil(dealId, ({ status }) => status === "FUNDED"))).toMatch(
    /^INVALID_STATE .* PARTIALLY_REFUNDED/,
  );
  for (const amountNano of ["10000000000", 10_000_000_000])
    expect(await deals.open({ ...input, amountNano })).toEqual(ended);
  expect(await refusal(deals.open({ ...input, amountNano: TON }))).toMatch(/^IDEMPOTENCY_CONFLICT/);
  // The newest run is now the one that failed.
  expect(await deals.result(dealId)).toEqual(ended);
});

test("status and result see what happened while the workflow was terminated", async () => {
  const { deals } = holdfast;
  const { dealId, depositAddress } = await deals.open(terms());
  const result = deals.result(dealId);
  await deals.extendDeadline(dealId, { ...owner, seconds: 60 });
  await handleOf(dealId).terminate();
  expect((await deals.cancel(dealId, owner)).status).toBe("CANCELLED");
  expect(await result).toMatchObject({ status: "CANCELLED", depositAddress });

  const paid = await deals.open(terms());
  await handleOf(paid.dealId).terminate();
  await world.chain.send({ from: "advertiser", to: paid.depositAddress, amountNano: 10n * TON });
  await world.chain.mine(3);
  while ((await world.services.ton.watcher.step()).behind);
  expect((await handleOf(paid.dealId).query("status")).status).toBe("AWAITING_PAYMENT");
  expect((await deals.status(paid.dealId)).status).toBe("FUNDED");
});

test("status waits for a run that has just started and has not read its row", async () => {
  const { dealId } = await holdfast.deals.open(terms());
  await handleOf(dealId).terminate();
  const queryFailed = Promise.withResolvers<void>();
  beforeSteps.set(dealId, () => queryFailed.promise);
  const query = (input, next) => next(input).finally(queryFailed.resolve);
  const temporal = new Client({ connection: world.client.connection, interceptors: { workflow: [{ query }] } });
  const { deals } = await connect({ temporal, timeoutSeconds: 100 });
  const start = { workflowId: `deal:${dealId}`, taskQueue: world.taskQueue, workflowTaskTimeout: 4000 };
  await world.client.workflow.start("deal", { ...start, args: [{ resume: true }] });
  expect(await deals.status(dealId)).toMatchObject({ dealId, status: "AWAITING_PAYMENT" });
});

test("a command that ends the workflow is answered, though a wake-up makes Temporal fail its task", async () => {
  const { dealId } = await holdfast.deals.open(terms());
  beforeSteps.set(dealId, () => {
    beforeSteps.delete(dealId);
    return handleOf(dealId).signal("wake");
  });
  expect((await holdfast.deals.cancel(dealId, owner)).status).toBe("CANCELLED");
});

test("an unknown id is NOT_FOUND, and can be opened even while it is being asked for", async () => {
  const { deals, sessions, stakes, withdrawals } = holdfast;
  const input = terms();
  const id = input.dealId;
  for (const call of [deals.status, deals.result, stakes.cancel, sessions.start, withdrawals.status]) {
    expect(await refusal(call(id))).toMatch(/^NOT_FOUND/);
  }
  const asking = deals.status(id).catch(() => {});
  expect((await deals.open(input)).status).toBe("AWAITING_PAYMENT");
  await asking;
});

test("two stakes make a session, whose winner withdraws", async () => {
  const { stakes, sessions, withdrawals } = holdfast;
  const phones = ["0772 000001", "+256772000002"];
  const opened = await Promise.all(phones.map((phone) => stakes.open({ queueId: randomUUID(), phone, amount: 5000n })));
  const [{ sessionId, playerId }] = await whileMining(
    Promise.all(opened.map(({ queueId }) => stakes.waitUntil(queueId, ({ status }) => status === "matched"))),
  );
  expect((await sessions.start(sessionId)).status).toBe("in_progress");
  await sessions.reportResult(sessionId, { outcome: "win", winnerId: playerId });
  const { prize } = await sessions.result(sessionId);
  const { withdrawalId } = await withdrawals.open({ withdrawalId: randomUUID(), phone: phones[0], amount: prize });
  expect((await whileMining(withdrawals.result(withdrawalId))).status).toBe("completed");
  expect(String((await world.momo.totals("256772000001")).disbursed)).toBe(prize);
});

test("bad input is refused by name before anything is sent", async () => {
  const sent = vi.fn();
  const workflow = [{ startUpdate: sent, startUpdateWithStart: sent, describe: sent }];
  const { deals, sessions } = await connect({
    temporal: new Client({ connection: world.client.connection, interceptors: { workflow } }),
  });
  const id = randomUUID();
  for (const [call, field] of [
    [() => deals.open(terms({ amountNano: 1.5 })), "amountNano"],
    [() => deals.open(terms({ amountNano: 2 ** 53 })), "amountNano"],
    [() => deals.open(terms({ amountNano: 2n ** 63n })), "amountNano"],
    [() => deals.open(terms({ commissionBps: Number.NaN })), "commissionBps"],
    [() => deals.open(terms({ price: 1 })), "price"],
    [() => deals.open(undefined), "input"],
    [() => deals.status("deal-1"), "dealId"],
    [() => deals.cancel(id), "actor"],
    [() => deals.cancel(id, owner, { key: "" }), "key"],
    [() => deals.cancel(id, owner, { idempotencyKey: "k" }), "idempotencyKey"],
    [() => sessions.reportResult(id, { outcome: "win" }), "winnerId"],
    [() => connect({ temporal: "localhost:7233" }), "temporal"],
  ]) {
    expect(await refusal(call())).toMatch(new RegExp(`^INVALID_INPUT ${field}:`));
  }
  expect(sent).not.toHaveBeenCalled();
});

test("a wait ends on its signal or on close, which leaves the caller's own client open", async () => {
  const own = await connect({ temporal: world.client });
  const { dealId } = await own.deals.open(terms());
  await expect(own.deals.result(dealId, { signal: AbortSignal.timeout(300) })).rejects.toMatchObject({
    name: "TimeoutError",
  });
  const waits = [own.deals.result(dealId), own.deals.waitUntil(dealId, () => false)].map(refusal);
  await own.close();
  for (const answer of [...waits, refusal(own.deals.status(dealId))])
    expect(await answer).toMatch(/^INVALID_STATE .* closed/);
  expect((await handleOf(dealId).describe()).status.name).toBe("RUNNING");
});

test("the caller's client may come from another copy of the SDK", async () => {
  const require = createRequire(import.meta.url);
  for (const file of Object.keys(require.cache))
    if (/@temporalio.(client|common)/.test(file)) delete require.cache[file];
  const theirs = require("@temporalio/client");
  expect(theirs.Client).not.toBe(Client);
  const connection = await theirs.Connection.connect({ address: world.temporal.address });
  const { deals } = await connect({ temporal: new theirs.Client({ connection }) });
  const { dealId } = await deals.open(terms());
  expect(await refusal(deals.markDelivered(dealId, owner))).toMatch(/^INVALID_STATE/);
  await connection.close();
});

test("no Temporal and no worker are both UNAVAILABLE", async () => {
  const address = `127.0.0.1:${await freePort(0)}`;
  expect(await refusal(connect({ address }))).toMatch(`UNAVAILABLE Cannot reach Temporal at ${address}`);
  const { deals } = await connect({ temporal: world.client, taskQueue: "nobody", timeoutSeconds: 0.5 });
  expect(await refusal(deals.open(terms()))).toMatch(/^UNAVAILABLE .* same key/);
});

test("it connects by the standard variables, and loads nothing of the worker, the database or the local stack", async () => {
  const script = `
    import { registerHooks } from "node:module";
    registerHooks({ load: (url, context, next) => (console.log(url), next(url, context)) });
    const holdfast = await (await import("./src/client/index.ts")).connect();
    console.log(await holdfast.deals.status(crypto.randomUUID()).catch((error) => error.code));
    await holdfast.close();`;
  const env = { TEMPORAL_ADDRESS: world.temporal.address };
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], { env });
  const loaded = stdout.replaceAll(new URL("../..", import.meta.url).href, "").split("\n");
  expect(loaded).toEqual(expect.arrayContaining(["src/client/calls.ts", "NOT_FOUND"]));
  const unwanted =
    /@temporalio\/(worker|workflow|testing|core-bridge)\/|@ton\/|fastify|postgres|slonik|^(workflows|activities|src\/(dev|worker|ledger|http|cli))\//;
  expect(loaded.filter((path) => unwanted.test(path))).toEqual([]);
});
