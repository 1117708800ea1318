import { afterAll, beforeAll, expect, test } from "vitest";
import { advanceSendQueue } from "../../src/rails/ton/send/platform-sends.ts";
import { type Admin, adminOf, keyed } from "../support/admin.ts";
import { TON } from "../support/deals.ts";
import { createWorld, type World } from "../support/world.ts";

let world: World;
let admin: Admin;
beforeAll(async () => {
  world = await createWorld();
  admin = await adminOf(world);
});
afterAll(async () => {
  await admin.close();
  await world.close();
});

/** Starts a step that stops after its first query, the gate, until it is let go. */
async function stepStalledInGate(address: string) {
  const [entered, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const stalling = (tx) => {
    const one = async (query) => {
      const row = await tx.one(query);
      entered.resolve();
      await released.promise;
      return row;
    };
    return new Proxy(tx, { get: (_, name) => (name === "one" ? one : tx[name].bind(tx)) });
  };
  const db = { transaction: (work) => world.db.transaction((tx) => work(stalling(tx))) };
  const step = advanceSendQueue(db, { id: address, now: new Date().toISOString(), runId: "abandoned" });
  await entered.promise;
  return () => {
    released.resolve();
    return step;
  };
}

test("a resume wakes a withdrawal although an abandoned step, begun before the pause, committed last", async () => {
  const address = world.services.ton.keyring.addressOf("treasury");
  const bank = await world.chain.addressOf("bank");
  await world.chain.send({ from: "investor", to: address, amountNano: 5n * TON });
  await world.mine();

  const finishAbandonedStep = await stepStalledInGate(address);
  await admin.post("/payments/pause", { reason: "a test" });
  await admin.post("/treasury/withdrawals", { address: bank, amountNano: `${TON}` }, keyed("paused"));
  await world.until(async () => (await world.rows`SELECT 1 FROM open_workflows WHERE blocked`)[0]);
  await finishAbandonedStep();

  await admin.post("/payments/resume", { reason: "a test" });
  expect(await world.rows`SELECT 1 FROM wakeups`).toHaveLength(1);
  await world.mineUntil(async () => (await world.chain.balance(bank)) === TON);
});
