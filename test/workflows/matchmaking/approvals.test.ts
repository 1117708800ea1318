import { sql } from "slonik";
import { afterAll, beforeAll, expect, test } from "vitest";
import { momoWait } from "../../../src/oversight/reconciliation/checks/matchmaking.ts";
import { keyed } from "../../support/admin.ts";
import { type Arena, createArena, STAKE } from "../../support/matchmaking.ts";
import { type Operators, operatorsOf } from "../../support/operators.ts";

let arena: Arena;
let as: Operators;

beforeAll(async () => {
  arena = await createArena({ env: { APPROVAL_ABOVE_UGX: "5,000", DAILY_LIMIT_UGX: "UGX 6000" } });
  as = await operatorsOf(arena);
});

afterAll(async () => {
  await arena.expectSoundBooks();
  await as.close();
  await arena.close();
});

async function held(player, amount: number) {
  const { withdrawalId } = await player.withdraw(amount);
  const path = `/withdrawals/${withdrawalId}`;
  await arena.shows(path, { status: "pending", waitingFor: "approval" });
  return { path, approval: (await as.pendingFor(withdrawalId))[0] };
}

test.each([
  ["mtn", "256772"],
  ["airtel", "256701"],
])("at %s, a rejected withdrawal fails and frees its hold, and an approved one is paid", async (provider, prefix) => {
  const player = await arena.newWinner(prefix);
  const first = await held(player, 8500);
  expect(first.approval).toMatchObject({ asset: "UGX", amount: "8500", destination: expect.stringContaining("•••") });
  await as.ada.reject(first.approval);
  await arena.shows(first.path, { status: "failed", waitingFor: null });
  expect([(await player.profile()).winnings, (await player.moved()).disbursed]).toEqual(["8500", 0n]);

  const second = await held(player, 8500);
  await as.ada.approve(second.approval);
  await arena.shows(second.path, { status: "completed", provider });
  expect((await player.moved()).disbursed).toBe(8500n);
});

test("the days that a withdrawal was held do not make it overdue", async () => {
  const player = await arena.newWinner();
  await player.answers("pending");
  const { path, approval } = await held(player, 8500);
  const { db } = arena;
  await db.query(sql.unsafe`
    UPDATE momo_payments SET created_at = created_at - interval '3 days', review_at = review_at - interval '3 days'
    WHERE id = ${approval.paymentId}`);
  const stale = () => db.any(sql.unsafe`SELECT id FROM (${momoWait.waiting}) waiting WHERE since < now()`);
  expect(await stale()).toEqual([]);
  await as.ada.approve(approval);
  await arena.requested(`withdrawal:${approval.subject.id}`);
  await arena.shows(path, { status: "pending", waitingFor: "transfer" });
  expect(await stale()).toEqual([]);
});

test("whoever named the winner, adjusted the winnings or resolved the player's payment cannot approve", async () => {
  const { first: player, path } = await arena.newMatch(STAKE);
  await as.ada.post(`${path}/result`, { outcome: "win", winnerId: player.id });
  const first = await held(player, 8500);
  expect(first.approval.involved).toEqual(["ada"]);
  await as.grace.post(`/momo_payments/${first.approval.paymentId}/resolve`, { succeeded: false, reason: "a test" });
  expect((await as.grace.approve(first.approval)).detail).toContain("superseded");
  expect((await held(player, 8500)).approval.involved.sort()).toEqual(["ada", "grace"]);

  const other = await arena.newWinner();
  const entries = [
    { account: "PLATFORM", asset: "UGX", debit: 1000 },
    { account: other.accounts.winnings, asset: "UGX", credit: 1000 },
  ];
  await as.grace.post("/adjustments", { reason: "a gift", entries }, keyed("gift"));
  expect((await as.grace.approve((await held(other, 9500)).approval)).code).toBe("FORBIDDEN");
});

test("resolving a sent withdrawal as failed frees the winnings, but none of the daily limit", async () => {
  const player = await arena.newWinner();
  await player.answers("pending");
  const { withdrawalId, paymentId } = await player.withdraw(4000);
  await arena.requested(`withdrawal:${withdrawalId}`);
  const resolved = await as.shared.post(`/momo_payments/${paymentId}/resolve`, { succeeded: false, reason: "a lie" });
  expect(resolved).toMatchObject({ status: "failed", requests: 1 });
  expect((await held(player, 4000)).approval.cause).toBe("dailyLimit");
});
