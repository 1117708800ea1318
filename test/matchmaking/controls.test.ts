import { randomUUID } from "node:crypto";
import { sql } from "slonik";
import { afterAll, afterEach, beforeAll, expect, test, vi } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { NoConnectionError } from "../../src/db/unavailable.ts";
import { postForService } from "../../src/ledger/service.ts";
import { pursuePayment } from "../../src/matchmaking/network/payment-check.ts";
import { advanceSession, commandSession } from "../../src/matchmaking/steps/session.ts";
import { advanceStake, openStake } from "../../src/matchmaking/steps/stake.ts";
import { advanceWithdrawal, openWithdrawal } from "../../src/matchmaking/steps/withdrawal.ts";
import { lockPayment } from "../../src/matchmaking/store/payments.ts";
import { ensurePlayer } from "../../src/matchmaking/store/players.ts";
import { ProviderError } from "../../src/rails/mobile-money/provider.ts";
import { pausePayments, resumePayments, setFrozen } from "../../src/runtime/controls/gate.ts";
import { beginRecovery } from "../../src/runtime/restore/restore.ts";
import { trackWorkflow } from "../../src/runtime/wakeups/wakeups.ts";
import { limitSettings } from "../../src/settings/limits.ts";
import { matchmakingSettings } from "../../src/settings/matchmaking.ts";
import { createTestDatabase } from "../support/database.ts";

/** Steps and network calls alone, so that a pause, a freeze or a restore can be put between any two steps. */

let database: Awaited<ReturnType<typeof createTestDatabase>>;
beforeAll(async () => {
  database = await createTestDatabase();
});
afterEach(() => rows`WITH cleared AS (DELETE FROM payment_pauses) UPDATE restore_mark SET restored_to = NULL`);
afterAll(() => database.close());

const rows = (strings: TemplateStringsArray, ...values) => database.db.any(sql.unsafe(strings, ...values));
const stepOf = (id: string, seconds = 0) => ({
  id,
  runId: "run",
  now: new Date(Date.now() + seconds * 1000).toISOString(),
});
const action = { actor: { role: "operator", id: "olive" }, reason: "A test" } as const;
const pause = () => database.db.transaction((tx) => pausePayments(tx, action));
const restore = () => database.db.transaction((tx) => beginRecovery(tx, "a test says so"));
let phonesIssued = 0;

async function isWokenByResume(workflowId: string) {
  await rows`DELETE FROM wakeups`;
  await resumePayments(database.db, action);
  return (await rows`SELECT 1 FROM wakeups WHERE workflow_id = ${workflowId}`).length > 0;
}

/** A player with UGX 5,000 of credit and as much of winnings, whose provider starts with no record of anything. */
async function newPlayer() {
  const { db } = database;
  const phone = `${256_780_000_000 + ++phonesIssued}`;
  const playerId = await ensurePlayer(db, phone);
  const [credit, winnings] = [`PLAYER_FEE_EXEMPT:${playerId}`, `PLAYER_WINNINGS:${playerId}`];
  const entries = [
    { account: "EXTERNAL_MOMO", asset: "UGX", debit: 10_000n },
    ...[credit, winnings].map((account) => ({ account, asset: "UGX", credit: 5000n })),
  ];
  await db.transaction((tx) => postForService(tx, [{ kind: "transfer", key: randomUUID(), type: "GIFT", entries }]));
  const provider = {
    name: "stub",
    request: vi.fn(async () => ({ outcome: "accepted" })),
    status: vi.fn(async () => ({ state: "unknown" })),
  };
  const deps = {
    db,
    log: createLogger("silent"),
    providers: { forPhone: () => provider, named: () => provider },
    guardAgainstRestore: async () => {},
    settings: matchmakingSettings.parse({}),
    limits: limitSettings.parse({}),
  };
  const id = randomUUID();
  return {
    id,
    credit,
    winnings,
    provider,
    deps,
    stake: (amount: number, source: string) => openStake(deps, stepOf(id), { queueId: id, phone, amount, source }),
    withdraw: () => openWithdrawal(deps, stepOf(id), { withdrawalId: id, phone, amount: 5000 }),
    pursue: (kind) => pursuePayment(deps, { kind, subjectId: id }),
  };
}

test("an abandoned step that began before a pause leaves the withdrawal to be woken by the resume", async () => {
  const { id, withdraw } = await newPlayer();
  await withdraw();
  const [locked, paused] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  // Stands for the step that the workflow hears, which sees the pause and gets the lock first.
  const heard = database.db.transaction(async (tx) => {
    await lockPayment(tx, { kind: "disbursement", subjectId: id });
    locked.resolve();
    await paused.promise;
    await trackWorkflow(tx, `withdrawal:${id}`, { runId: "run", done: false, blocked: true });
  });
  await locked.promise;
  const abandoned = advanceWithdrawal(database.db, stepOf(id));
  const waiting = () =>
    rows`SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  await expect.poll(waiting).toHaveLength(1);
  await pause();
  paused.resolve();
  await Promise.all([heard, abandoned]);
  expect(await isWokenByResume(`withdrawal:${id}`)).toBe(true);
});

test("an abandoned command during a recovery leaves the session to be woken by the resume", async () => {
  await (await newPlayer()).stake(5000, "credit");
  const { sessionId } = (await (await newPlayer()).stake(5000, "credit")).snapshot.view;
  const start = () => commandSession(database.db, stepOf(sessionId), { name: "start", updateId: "go", argument: {} });
  await start();
  await restore();
  expect((await advanceSession(database.db, stepOf(sessionId))).snapshot.alarm).toBeNull();
  await start();
  expect(await isWokenByResume(`match:${sessionId}`)).toBe(true);
});

test.each(["pause", "freeze"])("a withdrawal whose request was lost is not sent again during a %s", async (control) => {
  const { provider, winnings, withdraw, pursue } = await newPlayer();
  await withdraw();
  provider.request.mockRejectedValueOnce(new ProviderError("The connection failed"));
  await pursue("disbursement");
  await (control === "pause" ? pause() : setFrozen(database.db, winnings, true, action));
  provider.status.mockClear();
  await pursue("disbursement");
  expect(provider.status).toHaveBeenCalledTimes(1);
  expect(provider.request).toHaveBeenCalledTimes(1);

  await (control === "pause" ? resumePayments(database.db, action) : setFrozen(database.db, winnings, false, action));
  await pursue("disbursement");
  expect(provider.request).toHaveBeenCalledTimes(2);
});

test("a player whose account was frozen after the stake is not asked to pay, but a pause stops no deposit", async () => {
  const { provider, credit, stake, pursue } = await newPlayer();
  await stake(6000, "deposit");
  await setFrozen(database.db, credit, true, action);
  await pursue("collection");
  expect(provider.request).not.toHaveBeenCalled();

  await setFrozen(database.db, credit, false, action);
  await pause();
  await pursue("collection");
  expect(provider.request).toHaveBeenCalledTimes(1);
});

test.each(["before", "after"])(
  "a deposit whose request a restore forgot is booked, though it is found pending %s the stake times out",
  async (when) => {
    const { id, provider, stake, pursue } = await newPlayer();
    const advance = () => advanceStake(database.db, stepOf(id, 601));
    await stake(6000, "deposit");
    await restore();
    provider.status.mockResolvedValue({ state: "pending" });
    if (when === "after") await advance();
    await pursue("collection");
    await resumePayments(database.db, action);
    await advance();
    await pursue("collection");
    expect((await advance()).snapshot).toMatchObject({ view: { status: "payment_failed" }, done: false });

    provider.status.mockResolvedValue({ state: "succeeded", transactionId: "1" });
    await pursue("collection");
    expect((await advance()).snapshot.view.convertedToCreditAt).not.toBeNull();
    expect(provider.request).not.toHaveBeenCalled();
  },
);

test("a deposit that the provider never had is dropped once the recovery is over", async () => {
  const { id, stake, pursue } = await newPlayer();
  await stake(6000, "deposit");
  await restore();
  await advanceStake(database.db, stepOf(id, 601));
  await resumePayments(database.db, action);
  expect((await pursue("collection")).found).toBe("wake");
  expect((await advanceStake(database.db, stepOf(id, 602))).snapshot.done).toBe(true);
});

test("a refusal is counted once, though the database is away when it comes", async () => {
  const { id, provider, deps, withdraw, pursue } = await newPlayer();
  await withdraw();
  const { db } = deps;
  let isAway = false;
  // The write commits, and its answer is lost.
  async function query(statement) {
    const result = await db.query(statement);
    if (!isAway) return result;
    isAway = false;
    throw new NoConnectionError("The database is away");
  }
  deps.db = { ...db, query };
  provider.request.mockImplementation(async () => {
    isAway = true;
    return { outcome: "refused", reason: "PAYEE_NOT_FOUND" };
  });
  expect((await pursue("disbursement")).answer).toBe("failed");
  expect(await rows`SELECT requests, refusals FROM momo_payments WHERE subject_id = ${id}`).toEqual([
    { requests: 1, refusals: 1 },
  ]);
});
