import { expect, onTestFinished, test } from "vitest";
import { sum } from "../../../src/common/money/amounts.ts";
import { expectCoinsToMatch, openDeal, refusalOf, TON } from "../../support/deals.ts";
import { operatorsOf } from "../../support/operators.ts";
import { createWorld } from "../../support/world.ts";

test("both shared tokens and Temporal's port get no more than the daily limit out of 50 deals", async () => {
  const world = await createWorld({ server: "dev", env: { APPROVAL_ABOVE_TON: "20", DAILY_LIMIT_TON: "50" } });
  const { api, shared, close } = await operatorsOf(world);
  onTestFinished(() => close().then(world.close));
  const deals = await Promise.all(
    Array.from({ length: 50 }, (_, n) => openDeal(world, { amountNano: (n % 10 === 0 ? 30n : 10n) * TON })),
  );
  for (const deal of deals) await deal.pay();
  const count = async (wait: string) => (await world.rows`SELECT 1 FROM deals WHERE waiting_for = ${wait}`).length;
  await world.mineUntil(async () => (await count("delivery")) === 50);

  const address = await world.chain.addressOf("thief");
  const ways = [
    async ({ id, input }) => {
      const actor = { role: "owner", id: input.ownerId };
      await api.post(`/deals/${id}/setAddress`, { actor, address });
      await api.post(`/deals/${id}/markDelivered`, { actor });
      await shared.post(`/deals/${id}/confirmDelivery`);
    },
    async (deal) => {
      await deal.command("setAddress", "advertiser", { address });
      await deal.command("cancel", "operator");
    },
    // Halves are under the threshold.
    async (deal) => {
      for (const party of ["owner", "advertiser"]) await deal.command("setAddress", party, { address });
      await deal.command("openDispute", "owner");
      await deal.command("resolveDispute", "operator", { ownerShareBps: 5000, actor: { role: "operator", id: "ada" } });
    },
  ];
  await Promise.all(deals.map((deal, n) => ways[n % ways.length](deal)));
  const atRest = () =>
    world.mineUntil(async () => {
      const [{ unheld }] = await world.rows`
        SELECT (SELECT count(*) FROM ton_transfers WHERE status = 'pending')
          - (SELECT count(*) FROM approvals WHERE closed_at IS NULL) AS unheld`;
      return unheld === 0n && (await count("transfer")) === 0;
    });
  await atRest();

  const { items } = await shared.get("/approvals");
  expect(items.length).toBeGreaterThan(50);
  for (const approval of items) {
    const reply = await shared.post(`/approvals/${approval.id}/approve`, { reason: "mine" }, { "x-operator": "ada" });
    expect(reply.statusCode).toBe(403);
  }
  const { id, subject } = items.find(({ purpose }) => purpose === "payout");
  const deal = deals.find((each) => each.id === subject.id);
  expect((await refusalOf(deal.command("approve", "operator", { id }))).code).toBe("INVALID_INPUT");
  expect((await refusalOf(deal.command("retryTransfer", "operator"))).code).toBe("INVALID_STATE");
  await deal.command("setAddress", "owner", { address, memo: "again" });
  await deal.handle.terminate();
  await shared.post("/payments/pause", { reason: "to wake them all" });
  await shared.post("/payments/resume", { reason: "to wake them all" });
  await api.post(`/deals/${deal.id}/setAddress`, { actor: { role: "owner", id: deal.input.ownerId }, address });
  await atRest();

  await expectCoinsToMatch(world);
  const sent = await world.rows`SELECT amount_nano FROM ton_transactions WHERE direction = 'OUT'`;
  expect(sum(sent.map(({ amountNano }) => amountNano))).toBeLessThanOrEqual(50n * TON);
  const stolen = await world.chain.balance(address);
  expect([stolen > 40n * TON, stolen <= 50n * TON]).toEqual([true, true]);
}, 300_000);
