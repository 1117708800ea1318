import { afterAll, beforeAll, expect, test } from "vitest";
import { catchUpFeed } from "../../../src/ledger/api/index.ts";
import { allChecks } from "../../../src/oversight/reconciliation/all-checks.ts";
import { runChecks } from "../../../src/oversight/reconciliation/run.ts";
import { type Arena, createArena, freshAmount } from "../../support/matchmaking.ts";
import { expectReconciled, runChecksOn } from "../../support/reconciliation.ts";

let arena: Arena;
let sessionId: string;
let queued: { queueId: string; playerId: string; paymentId: string; amount: string };
let withdrawal: { paymentId: string; playerId: string };
beforeAll(async () => {
  arena = await createArena();
  ({ sessionId } = await arena.newMatch(3000));
  queued = await (await arena.newPlayer()).join(freshAmount());
  const winner = await arena.newWinner();
  await winner.answers("pending");
  withdrawal = await winner.withdraw(2000);
});
afterAll(() => arena.close());

/** What the check finds while the damage lasts. */
async function findingsBetween(damage: () => Promise<unknown>, repair: () => Promise<unknown>, check = "matchmaking") {
  await damage();
  const { findings } = await runChecksOn(arena, check);
  // An incremental run finds the same from the entries since its checkpoint, and from the running totals.
  const scope = { slots: [], feed: { after: 0n, upTo: await catchUpFeed(arena.db) }, sealedPosition: 0n };
  const checks = allChecks(arena.services).filter(({ name }) => name === check);
  const scoped = await runChecks({ ...arena.services.core, signal: arena.services.core.stopping, scope }, checks);
  await repair();
  expect(scoped.findings).toEqual(findings);
  return findings;
}

test("an open session, a queued entry and a pending withdrawal are no finding", async () => {
  await expectReconciled(arena);
  expect(JSON.stringify(await runChecksOn(arena, "matchmaking"))).toMatch(/mtn\.collection.*mtn\.disbursement/);
});

test("an adjustment of EXTERNAL_MOMO is no finding", async () => {
  const entries = [
    { account: "PLATFORM", asset: "UGX", debit: 700 },
    { account: "EXTERNAL_MOMO", asset: "UGX", credit: 700 },
  ];
  expect((await arena.post("/admin/adjustments", { reason: "A loss", entries }, "loss")).code).toBeUndefined();
  await arena.expectSoundBooks();
});

test("a payment past its review is stale, and pauses nothing", async () => {
  const shift = (days: number) => () =>
    arena.rows`UPDATE momo_payments SET review_at = review_at + make_interval(days => ${days})`;
  expect(await findingsBetween(shift(-2), shift(2), "stale")).toMatchObject([
    { subject: { id: withdrawal.paymentId } },
  ]);
  expect(await arena.rows`SELECT 1 FROM payment_pauses`).toEqual([]);
});

test("a session that is marked settled with its pot still in escrow is found, and pauses payments", async () => {
  const mark = (at: string | null) => () =>
    arena.rows`UPDATE game_sessions SET settled_at = ${at} WHERE id = ${sessionId}`;
  expect(await findingsBetween(mark("2026-01-01"), mark(null))).toMatchObject([
    { rule: "escrow", subject: { id: sessionId }, expected: "0", actual: "6000" },
  ]);
  expect(await arena.rows`SELECT 1 FROM payment_pauses WHERE ended_at IS NULL`).toHaveLength(1);
});

test("a queued entry that its hold does not cover is found", async () => {
  const add = (sum: number) => () =>
    arena.rows`UPDATE matchmaking_queue SET amount = amount + ${sum} WHERE id = ${queued.queueId}`;
  expect(await findingsBetween(add(1), add(-1))).toMatchObject([
    { rule: "stake-holds", subject: { id: `PLAYER_FEE_EXEMPT:${queued.playerId}` }, actual: queued.amount },
  ]);
});

test("a payment that is marked as paid and was never booked is found", async () => {
  const mark = (status: string) => () =>
    arena.rows`UPDATE momo_payments SET status = ${status} WHERE id = ${withdrawal.paymentId}`;
  expect(await findingsBetween(mark("succeeded"), mark("pending"))).toMatchObject([
    { rule: "withdrawal-holds", expected: "0", actual: "2000" },
    { rule: "payments", subject: { id: "EXTERNAL_MOMO" } },
  ]);
});
