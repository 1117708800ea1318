import { randomUUID } from "node:crypto";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, test } from "vitest";
import { postForService } from "../../src/ledger/service.ts";
import { advanceStake, commandStake, openStake } from "../../src/matchmaking/steps/stake.ts";
import { ensurePlayer } from "../../src/matchmaking/store/players.ts";
import { createProviders } from "../../src/rails/mobile-money/providers.ts";
import { matchmakingSettings } from "../../src/settings/matchmaking.ts";
import { createTestDatabase } from "../support/database.ts";

/** Steps alone, with no Temporal to spread them out, so that they really meet in Postgres. */

let database: Awaited<ReturnType<typeof createTestDatabase>>;
beforeAll(async () => {
  database = await createTestDatabase();
});
afterAll(() => database.close());

const START = Date.now();
const stepAt = (id: string, seconds: number) => ({
  id,
  runId: "run",
  now: new Date(START + seconds * 1000).toISOString(),
});
const rows = (strings: TemplateStringsArray, ...values) => database.db.any(sql.unsafe(strings, ...values));
let phonesIssued = 0;

async function playersWithCredit(count: number, amount: bigint) {
  const phones = Array.from({ length: count }, () => `${256_780_000_000 + ++phonesIssued}`);
  const ids = await Promise.all(phones.map((phone) => ensurePlayer(database.db, phone)));
  const entries = [
    { account: "EXTERNAL_MOMO", asset: "UGX", debit: amount * BigInt(count) },
    ...ids.map((id) => ({ account: `PLAYER_FEE_EXEMPT:${id}`, asset: "UGX", credit: amount })),
  ];
  await database.db.transaction((tx) =>
    postForService(tx, [{ kind: "transfer", key: randomUUID(), type: "GIFT", entries }]),
  );
  return phones;
}

async function join(phone: string, amount: bigint, seconds = 0) {
  const deps = { db: database.db, providers: createProviders({ mtn: null }), settings: matchmakingSettings.parse({}) };
  const queueId = randomUUID();
  const { snapshot, refusal } = await openStake(deps, stepAt(queueId, seconds), {
    queueId,
    phone,
    amount: `${amount}`,
    source: "credit",
  });
  return snapshot?.view ?? refusal;
}

test("500 players who join one stake at once all meet", async () => {
  const phones = await playersWithCredit(500, 5000n);
  await Promise.all(phones.map((phone) => join(phone, 5000n)));
  expect(
    await rows`SELECT status, count(*), count(DISTINCT session_id) AS sessions FROM matchmaking_queue GROUP BY 1`,
  ).toEqual([{ status: "matched", count: 500n, sessions: 250n }]);
});

test("a player who joins at many stakes at once gets one entry", async () => {
  const [phone] = await playersWithCredit(1, 100_000n);
  const answers = await Promise.all([1, 2, 3, 4, 5, 6].map((step) => join(phone, 6000n + BigInt(step))));
  expect(answers.map(({ code }) => code).sort()).toEqual([...Array(5).fill("ALREADY_QUEUED"), undefined]);
});

test("an entry past its expiry is not matched, and the oldest of the rest is", async () => {
  const [early, late, third] = await playersWithCredit(3, 2000n);
  const first = await join(early, 2000n, 1000);
  expect((await join(late, 2000n, 1600)).status).toBe("queued");
  const { sessionId } = await join(third, 2000n, 1599);
  expect(await rows`SELECT first_queue_id FROM game_sessions WHERE id = ${sessionId}`).toEqual([
    { firstQueueId: first.queueId },
  ]);
});

test("expiry, cancel, credit and a newcomer at the same instant end an entry once", async () => {
  for (let round = 0n; round < 20n; round++) {
    const amount = 3000n + round;
    const [waiting, newcomer] = await playersWithCredit(2, amount);
    const { queueId, playerId } = await join(waiting, amount);
    const command = (name: string) =>
      commandStake(database.db, stepAt(queueId, 599), { name, updateId: name, argument: {} });
    const [joined] = await Promise.all([
      join(newcomer, amount, 599),
      // Each round gives the newcomer, who has more to do, a longer start.
      rows`SELECT pg_sleep(${Number(round) / 1000})::text`.then(() =>
        Promise.all([advanceStake(database.db, stepAt(queueId, 600)), command("cancel"), command("credit")]),
      ),
    ]);
    expect(await rows`SELECT 1 FROM audit_log WHERE subject_id = ${queueId} AND action <> 'stake.queued'`).toHaveLength(
      1,
    );
    expect(
      await rows`SELECT balance_nano, held_nano FROM account_balances WHERE account_id = ${`PLAYER_FEE_EXEMPT:${playerId}`}`,
    ).toEqual([{ balanceNano: joined.status === "matched" ? 0n : amount, heldNano: 0n }]);
  }
});

test.each([
  ["0", 0],
  ["12.5", 1250],
  ["100", 10_000],
  ["100.01", undefined],
  ["1.234", undefined],
  ["15%", undefined],
])("PAYOUT_TAX_PERCENT=%s is %s basis points", (percent, basisPoints) => {
  expect(matchmakingSettings.safeParse({ PAYOUT_TAX_PERCENT: percent }).data?.terms.taxBps).toBe(basisPoints);
});
