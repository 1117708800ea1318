import { afterAll, beforeAll, expect, test } from "vitest";
import { beginRecovery } from "../../../src/runtime/restore/restore.ts";
import { type Arena, createArena } from "../../support/matchmaking.ts";
import { takeBackup } from "./backup.ts";

/** No restore witness is kept here, so a restore goes unnoticed, as when Temporal was rolled back too. */

let arena: Arena;
beforeAll(async () => {
  arena = await createArena({ server: "dev" });
});
afterAll(() => arena.close());

const reason = "From the statement";
const reconnected = () =>
  expect.poll(() => Promise.all(Array.from({ length: 20 }, () => arena.rows`SELECT 1`))).toBeTruthy();

/** A winner whose next withdrawals the database then forgets. */
async function forgetting(withdrawals: [amount: number, outcome: string][]) {
  const player = await arena.newWinner();
  await arena.until(async () => (await arena.rows`SELECT 1 FROM open_workflows`).length === 0);
  const restore = await takeBackup(arena.env.DATABASE_URL);
  await reconnected();
  const forgotten = [];
  for (const [index, [amount, outcome]] of withdrawals.entries()) {
    await player.answers(outcome);
    forgotten.push(await arena.result(`withdrawal:${(await player.withdraw(amount, `key-${index}`)).withdrawalId}`));
  }
  await restore();
  await reconnected();
  return { player, forgotten };
}

test.each([0, 2, 4])("winnings are not paid twice, though %i refused withdrawals came before", async (refusals) => {
  const { player } = await forgetting([
    ...Array(refusals).fill([8500, "refuse"]),
    [5000, "succeed"],
    [3500, "succeed"],
  ]);
  const paid = (await arena.momo.payments(player.phone)).filter(({ kind }) => kind === "disbursement");
  const { withdrawalId, paymentId } = await player.withdraw(5000);
  const path = `/withdrawals/${withdrawalId}`;
  await arena.shows(path, { status: "pending", waitingFor: "operator" });
  expect((await arena.get("/admin/payments")).paused).toBe(true);
  const [{ data }] = await arena.rows`
    SELECT data FROM notification_outbox WHERE type = 'alert.momo_unknown_payment' AND data->>'playerId' = ${player.id}`;
  expect(data.references.sort()).toEqual(paid.map(({ reference }) => reference).sort());

  // A resume alone neither sends nor completes it.
  await arena.post("/admin/payments/resume", { reason });
  await arena.pump();
  expect(await arena.get(path)).toMatchObject({ status: "pending", waitingFor: "operator" });
  await arena.post(`/admin/momo_payments/${paymentId}/resolve`, { reason, succeeded: true });
  expect((await arena.result(`withdrawal:${withdrawalId}`)).status).toBe("completed");
  expect((await player.moved()).disbursed).toBe(8500n);

  // What an operator has been told of does not stop the player again.
  expect((await arena.result(`withdrawal:${(await player.withdraw(1000)).withdrawalId}`)).status).toBe("completed");
  await arena.expectSoundBooks();
});

test("repeats take their numbers from their histories, in any order", async () => {
  const { player, forgotten } = await forgetting([
    [5000, "succeed"],
    [3500, "succeed"],
  ]);
  await arena.db.transaction((tx) => beginRecovery(tx, "a test says so"));
  for (const index of [1, 0]) {
    const { withdrawalId, amount, paymentId, number } = forgotten[index];
    await player.withdraw(Number(amount), `key-${index}`);
    expect(await arena.shows(`/withdrawals/${withdrawalId}`, { status: "completed" })).toMatchObject({
      paymentId,
      number,
    });
  }
  expect([(await player.moved()).disbursed, (await player.profile()).winnings]).toEqual([8500n, "0"]);
  expect((await arena.get("/admin/payments")).pauses).toHaveLength(1);
  await arena.post("/admin/payments/resume", { reason });
});

test("a repeat of one that failed fails again, and one that was paid is not sent though the provider has lost it", async () => {
  const { player, forgotten } = await forgetting([
    [8500, "refuse"],
    [8500, "succeed"],
  ]);
  await arena.momo.forget(player.phone);
  await arena.db.transaction((tx) => beginRecovery(tx, "a test says so"));
  const [refused, paid] = forgotten;
  await player.withdraw(8500, "key-0");
  await arena.shows(`/withdrawals/${refused.withdrawalId}`, { status: "failed" });
  await player.withdraw(8500, "key-1");
  await arena.post("/admin/payments/resume", { reason });
  const notFound = () =>
    arena.rows`SELECT 1 FROM momo_payments WHERE id = ${paid.paymentId} AND not_found_at IS NOT NULL`;
  await arena.until(async () => (await notFound()).length > 0);
  expect((await player.moved()).disbursed).toBe(8500n);
  await arena.post(`/admin/momo_payments/${paid.paymentId}/resolve`, { reason, succeeded: true });
  expect((await player.profile()).winnings).toBe("0");
  await arena.expectSoundBooks();
});
