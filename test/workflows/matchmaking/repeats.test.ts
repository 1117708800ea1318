import { afterAll, beforeAll, expect, test } from "vitest";
import { createMatchmakingActivities } from "../../../activities/matchmaking.ts";
import { type Arena, createArena, freshAmount, MINUTE } from "../../support/matchmaking.ts";
import { failAfterEffect, repeated } from "../../support/repeats.ts";

let arena: Arena;
beforeAll(async () => {
  arena = await createArena({ around: failAfterEffect });
});
afterAll(() => arena.close());

test("a match is paid for, settled and withdrawn once", async () => {
  const winner = await arena.newWinner();
  const { withdrawalId } = await winner.withdraw(8500);
  expect((await arena.result(`withdrawal:${withdrawalId}`)).status).toBe("completed");
  expect(await winner.moved()).toEqual({ collected: 6000n, disbursed: 8500n });
  expect([await arena.ugx("PLATFORM"), await arena.ugx("EXTERNAL_MOMO")]).toEqual([3500n, -3500n]);
  expect(await arena.notices("playerId", winner.id)).toHaveLength(5);
});

test("a stake expires, is requeued and is cancelled once", async () => {
  const [player, amount] = [await arena.newPlayer(), freshAmount()];
  const { queueId } = await player.join(amount);
  await arena.skip(11 * MINUTE);
  expect((await arena.result(`stake:${queueId}`)).status).toBe("expired");
  await arena.post(`/queue/${(await player.requeue()).queueId}/cancel`);
  expect((await player.profile()).feeExempt).toBe(`${amount}`);
  expect(await arena.rows`SELECT 1 FROM audit_log WHERE data->>'playerId' = ${player.id}`).toHaveLength(5);
});

test("a resolution frees a withdrawal's hold once", async () => {
  const winner = await arena.newWinner();
  await winner.answers("pending");
  const { paymentId } = await winner.withdraw(8500);
  const resolution = { reason: "Not on the statement", succeeded: false };
  expect((await arena.post(`/admin/momo_payments/${paymentId}/resolve`, resolution)).status).toBe("failed");
  expect((await winner.profile()).winnings).toBe("8500");
});

test("the tests above repeated every activity of matchmaking, and left sound books", async () => {
  expect([...repeated].sort()).toEqual(Object.keys(createMatchmakingActivities(arena.services.matchmaking)).sort());
  await arena.expectSoundBooks();
});
