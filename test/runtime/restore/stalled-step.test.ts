import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { openDeal } from "../../support/deals.ts";
import { createWorld } from "../../support/world.ts";

test("a dispute that reaches the workflow together with a wake-up and the deadline's timer goes first", async () => {
  let stall: (() => Promise<void>) | undefined;
  const world = await createWorld({
    server: "dev",
    async around(_, run) {
      const wait = stall;
      stall = undefined;
      await wait?.();
      return run();
    },
  });
  onTestFinished(() => world.close());
  const deal = await openDeal(world, { onVerificationTimeout: "release", deadlines: { verificationSeconds: 6 } });
  await deal.fund();
  const { deadline } = await deal.command("markDelivered", "owner");

  // A step that hangs keeps its workflow task open, so Temporal holds back all that comes meanwhile.
  const stalled = Promise.withResolvers<void>();
  stall = () => {
    stalled.resolve();
    return sleep(Date.parse(deadline) + 1000 - Date.now());
  };
  await deal.handle.signal("wake");
  await stalled.promise;
  await deal.handle.signal("wake");
  expect(await deal.command("openDispute", "advertiser")).toMatchObject({ status: "DISPUTED" });
  expect(await world.balance(deal.accounts.escrow)).toBe(deal.price);
});
