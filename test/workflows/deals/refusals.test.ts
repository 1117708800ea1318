import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { friendlyAddress } from "../../../src/rails/ton/rules/address.ts";
import { expectCoinsToMatch, openDeal, refusalOf, startDeal, TON } from "../../support/deals.ts";
import { createWorld, type World } from "../../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createWorld();
});
afterAll(() => world.close());

const goodInput = () => ({ dealId: randomUUID(), advertiserId: "a", ownerId: 42, amountNano: `${TON}` });

describe("bad input at the start fails open and the workflow alike, and stores nothing", () => {
  test.each([
    [{ amountNano: 1.5 }, /amountNano: must be a whole number/],
    [{ amountNano: "1.5" }, /amountNano: must be a whole number/],
    [{ amountNano: 2 ** 53 }, /amountNano: must be a whole number/],
    [{ amountNano: `${2n ** 63n}` }, /amountNano: must be at most/],
    [{ amountNano: "-5" }, /amountNano: must be more than zero/],
    [{ amountNano: "499999999" }, /below the smallest price, 0.5 TON/],
    [{ amountNano: null }, /amountNano/],
    [{ payoutAddress: "EQDtFpEwcFAEcRe5mLVh2N6C0x-_hJEM7W61_JLnSF74p4q3" }, /payoutAddress.*checksum/],
    [{ ownerId: "two words" }, /ownerId/],
    [{ description: "a\0b" }, /description.*NUL/],
    [{ deadlines: { paymentSeconds: 367 * 86_400 } }, /deadlines.paymentSeconds/],
    [{ price: 1 }, /price: unknown field/],
  ])("%j", async (change, message) => {
    const input = { ...goodInput(), ...change };
    const refusal = { code: "INVALID_INPUT", message: expect.stringMatching(message) };
    expect(await refusalOf(startDeal(world, input))).toEqual(refusal);
    expect(await refusalOf(world.client.workflow.result(`deal:${input.dealId}`))).toEqual(refusal);
    expect(await world.rows`SELECT 1 FROM ton_wallets WHERE deal_id = ${input.dealId}`).toEqual([]);
  });

  test("a workflow id that is not the deal's", async () => {
    const input = goodInput();
    for (const workflowId of ["mine", `deal:${randomUUID()}`, `deal:${input.dealId.toUpperCase()}`]) {
      expect((await refusalOf(startDeal(world, input, { workflowId }))).message).toContain(`deal:${input.dealId}`);
    }
  });
});

test("open compares its input with the stored one, however each is spelled", async () => {
  const deal = await openDeal(world, { description: '<b>"It\'s"</b> 🎉' });
  expect(deal.opened.description).toBe('<b>"It\'s"</b> 🎉');
  const respelled = {
    ...deal.input,
    dealId: deal.id.toUpperCase(),
    amountNano: Number(deal.price),
    payoutAddress: ` ${friendlyAddress(deal.payee, "mainnet")} `,
    commissionBps: null,
  };
  expect(await deal.handle.executeUpdate("open", { args: [respelled] })).toEqual(deal.opened);
  const other = deal.handle.executeUpdate("open", { args: [{ ...deal.input, commissionBps: 1 }] });
  expect((await refusalOf(other)).code).toBe("IDEMPOTENCY_CONFLICT");
  expect(await deal.view()).toEqual(deal.opened);
});

test("each refused command has its code, and the deal goes on unharmed", async () => {
  const deal = await openDeal(world);
  const funded = await deal.fund();
  const raw = (name: string, argument, updateId?) => deal.handle.executeUpdate(name, { args: [argument], updateId });
  const owner = { role: "owner", id: deal.input.ownerId };
  const refusals = [
    ["INVALID_INPUT", () => raw("markDelivered", undefined)],
    ["INVALID_INPUT", () => raw("markDelivered", "owner")],
    ["INVALID_INPUT", () => raw("markDelivered", { actor: { role: "admin", id: "x" } })],
    ["INVALID_INPUT", () => raw("markDelivered", { actor: owner }, "nul\0key")],
    ["INVALID_INPUT", () => raw("payEverybody", { actor: owner })],
    ["INVALID_INPUT", () => deal.command("markDelivered", "owner", { reason: "\0" })],
    ["INVALID_INPUT", () => deal.command("setAddress", "owner", { address: "not an address" })],
    ["INVALID_INPUT", () => deal.command("resolveDispute", "operator", { ownerShareBps: 50.5 })],
    ["INVALID_INPUT", () => deal.command("extendDeadline", "operator", { seconds: 366 * 86_400 })],
    ["FORBIDDEN", () => raw("markDelivered", { actor: { role: "owner", id: "a-stranger" } })],
    ["FORBIDDEN", () => deal.command("markDelivered", "advertiser")],
    ["FORBIDDEN", () => deal.command("cancel", "advertiser")],
    ["FORBIDDEN", () => deal.command("resolveDispute", "owner", { ownerShareBps: 10_000 })],
    ["INVALID_STATE", () => deal.command("confirmDelivery", "advertiser")],
    ["INVALID_STATE", () => deal.command("reviewDeposit", "operator", { approve: true })],
    ["INVALID_STATE", () => deal.command("setAddress", "operator", { address: deal.payee })],
    ["INVALID_STATE", () => deal.command("retryTransfer", "operator")],
  ] as const;
  for (const [code, call] of refusals) expect((await refusalOf(call())).code, String(call)).toBe(code);

  expect(await deal.view()).toEqual(funded);
  await deal.release();
  await deal.finish();
  expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
  await expectCoinsToMatch(world);
});

test("an update id keeps its first answer in a later run, a refusal too", async () => {
  const deal = await openDeal(world);
  expect((await refusalOf(deal.command("markDelivered", "owner", {}, "too-early"))).code).toBe("INVALID_STATE");
  const extended = await deal.command("extendDeadline", "owner", { seconds: 60 }, "more-time");
  const funded = await deal.fund();

  await deal.handle.terminate();
  expect(await startDeal(world, deal.input)).toEqual(funded);
  expect((await refusalOf(deal.command("markDelivered", "owner", {}, "too-early"))).code).toBe("INVALID_STATE");
  expect(await deal.command("extendDeadline", "owner", { seconds: 60 }, "more-time")).toEqual(extended);

  await deal.handle.terminate();
  await startDeal(world, deal.input);
  expect((await refusalOf(deal.command("cancel", "owner", {}, "more-time"))).code).toBe("IDEMPOTENCY_CONFLICT");
  expect(await deal.view()).toEqual(funded);
});
