import { afterAll, expect, test } from "vitest";
import { mentions, postgresProxy } from "../../../bench/support/postgres-proxy.ts";
import { openDeal } from "../../support/deals.ts";
import { createWorld } from "../../support/world.ts";

const proxy = postgresProxy(afterAll);
const world = await createWorld({ throughDatabase: proxy.through });
afterAll(world.close);

async function playDeals() {
  const released = await openDeal(world, { payoutAddress: undefined });
  await released.fund();
  await released.command("extendDeadline", "operator", { seconds: 60, reason: "Asked for" });
  await released.release();
  await released.command("setAddress", "owner", { address: released.payee });
  await released.finish();

  const split = await openDeal(world);
  await split.fund();
  await split.command("openDispute", "advertiser", { reason: "Late" });
  await split.command("resolveDispute", "operator", { ownerShareBps: 5000, reason: "Half" });
  await split.finish();
}

test("a command takes at most 4 round trips, and every write of the ledger goes with its commit", async () => {
  // A connection sends each statement alone the first time.
  await playDeals();
  const transactions = await proxy.record(playDeals);

  const commands = transactions.filter((each) => mentions(each, "INSERT INTO command_outcomes"));
  expect(commands).toHaveLength(6);
  expect(commands.filter((trips) => trips.length > 4)).toEqual([]);

  const writes = transactions.flat().filter((trip) => mentions([trip], "ledger_write"));
  expect(writes.length).toBeGreaterThanOrEqual(6);
  expect(writes.filter((trip) => trip.at(-1) !== "COMMIT")).toEqual([]);
});
