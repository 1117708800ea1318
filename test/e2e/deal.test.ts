import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { promisify } from "node:util";
import { Client, Connection } from "@temporalio/client";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { verdictOf } from "../../src/web/console/parts/safety.ts";
import { refusalOf, TON, USDT } from "../support/deals.ts";
import { type Stack, startStack } from "../support/stack.ts";

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ args: ["--demo"] });
});
afterAll(() => stack.stop());

async function temporal(...args: string[]) {
  const { path } = await findTemporalBinary("cli");
  const options = ["--address", stack.endpoints.temporal, "--output", "json"];
  const { stdout } = await promisify(execFile)(path, ["workflow", ...args, ...options]);
  return JSON.parse(stdout);
}

test("the demo pays the owner 900 TON and links to its deal", async () => {
  const [, link] = await stack.waitFor(/The deal in the Temporal UI: (\S+)/);
  const [, owner] = stack.output().match(/the owner's address (\S+) holds 900 TON/) ?? [];
  expect(await sandboxClient(stack.endpoints.sandbox).balance(owner)).toBe(900n * TON);
  expect((await fetch(link)).status).toBe(200);
});

test("the demo prints a checkout link, whose deal can be paid with test coins", async () => {
  const [, page, token] = await stack.waitFor(/pay it with test coins: (\S+)#(\S+)/);
  const headers = { authorization: `Bearer ${token}` };
  expect((await fetch(`${page}/api/test-payment`, { method: "POST", headers })).status).toBe(200);
  await expect.poll(async () => (await (await fetch(`${page}/api/state`, { headers })).json()).stage).toBe("funded");
});

test("the demo plays a match to its withdrawal, and an expiry to its requeue", async () => {
  await stack.waitFor(/The player requeues for nothing, having paid UGX 6,000 in all/);
  expect(stack.output()).toContain("The first wins UGX 8,500, and the platform has earned UGX 3,500");
  expect(stack.output()).toContain("MoMo pays UGX 8,500");
  expect(stack.output()).not.toContain("Workflow failed");
});

test("the demo pays 900 USDT too, and leaves books that the console calls safe", async () => {
  await stack.waitFor(/Reconciliation of .* finds nothing wrong/);
  const [, owner] = stack.output().match(/the owner's address (\S+) holds 900 USDT/) ?? [];
  expect((await sandboxClient(stack.endpoints.sandbox).jettonWallet(owner)).amount).toBe(900n * USDT);
  const { http, adminToken } = stack.endpoints;
  const read = async (path) =>
    (await fetch(`${http}/admin/${path}`, { headers: { "x-admin-token": adminToken } })).json();
  const [last] = (await read("reconciliation")).items;
  const report = await read(`reconciliation/${last.id}`);
  expect(verdictOf(await read("console/overview"), report)).toMatchObject({ tone: "good" });
});

test("the temporal CLI alone takes a deal to its payout, in at most 70 history events", async () => {
  const chain = sandboxClient(stack.endpoints.sandbox);
  const dealId = randomUUID();
  const payoutAddress = await chain.addressOf(dealId);
  const deal = ["--workflow-id", `deal:${dealId}`];
  const input = { dealId, advertiserId: "a", ownerId: "o", amountNano: `${1000n * TON}`, payoutAddress };
  const start = ["--type", "deal", "--task-queue", "holdfast", "--id-conflict-policy", "UseExisting"];
  const command = (name: string, role: string, id: string) =>
    temporal("update", "execute", ...deal, "--name", name, "--input", JSON.stringify({ actor: { role, id } }));

  const opening = ["--update-name", "open", "--input", JSON.stringify(input)];
  const { updateResult: opened } = await temporal("execute-update-with-start", ...deal, ...start, ...opening);
  await chain.send({ from: "a", to: opened.depositAddress, amountNano: 1000n * TON });
  await expect
    .poll(async () => (await temporal("query", ...deal, "--name", "status")).queryResult[0].status, { interval: 500 })
    .toBe("FUNDED");
  await command("markDelivered", "owner", "o");
  await command("confirmDelivery", "advertiser", "a");

  expect((await temporal("result", ...deal)).result.status).toBe("COMPLETED_RELEASED");
  await expect.poll(() => chain.balance(payoutAddress)).toBe(900n * TON);
  // A slow machine adds looks at the payout, which the bound is not about.
  const { events } = await temporal("show", ...deal);
  const extraLooks = events.filter(({ eventType }) => eventType === "EVENT_TYPE_TIMER_FIRED").length;
  expect(events.length - 11 * extraLooks).toBeLessThanOrEqual(70);
});

test("the real worker refuses a reason of 3 MB by name, and its deal takes the next command", async () => {
  const connection = await Connection.connect({ address: stack.endpoints.temporal });
  onTestFinished(() => connection.close());
  const dealId = randomUUID();
  const deal = await new Client({ connection }).workflow.start("deal", {
    workflowId: `deal:${dealId}`,
    taskQueue: stack.endpoints.taskQueue,
    args: [{ dealId, advertiserId: "a", ownerId: "o", amountNano: `${TON}` }],
  });
  const cancel = (reason) => deal.executeUpdate("cancel", { args: [{ actor: { role: "owner", id: "o" }, reason }] });
  expect(await refusalOf(cancel("x".repeat(3_000_000)))).toMatchObject({ code: "INVALID_INPUT" });
  expect(await cancel("Not needed")).toMatchObject({ status: "CANCELLED" });
  expect((await deal.fetchHistory()).events.filter((event) => event.workflowTaskFailedEventAttributes)).toEqual([]);
});
