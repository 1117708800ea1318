import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { sql } from "slonik";
import { z } from "zod";
import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { assertReconciled, repeat, until } from "./deals.ts";
import { type Rig, startRig } from "./rig.ts";
import { usageOf } from "./usage.ts";

const STAKE = 5000n;
/** At the default fee and tax. */
const EACH_MATCH = { PLATFORM: 3500n, PLAYER_WINNINGS: 8500n, EXTERNAL_MOMO: -12_000n };
const RESULTS_AT_ONCE = 40;
const POLL_MILLISECONDS = 100;
const LOCK_TROUBLE = /deadlock|lock timeout|statement timeout|StatementTimeout/i;

function sessionsOf({ db }: Rig) {
  return db.any(sql.type(z.object({ id: z.string(), playerId: z.string() }))`
    SELECT session_id AS id, min(player_id::text) AS player_id FROM matchmaking_queue
    WHERE session_id IS NOT NULL GROUP BY session_id`);
}

async function assertSettled(rig: Rig, matches: number): Promise<void> {
  const totals = await rig.db.any(sql.type(z.object({ kind: z.string(), total: z.bigint() }))`
    SELECT split_part(account_id, ':', 1) AS kind, sum(balance_nano) AS total FROM account_balances
    WHERE asset = 'UGX' GROUP BY 1 HAVING sum(balance_nano) <> 0`);
  assert.deepEqual(
    new Map(totals.map(({ kind, total }) => [kind, total])),
    new Map(Object.entries(EACH_MATCH).map(([kind, amount]) => [kind, amount * BigInt(matches)])),
  );
  await assertReconciled(rig);
}

async function run(bench: Bench): Promise<Figure[]> {
  const players = bench.isQuick ? 20 : 500;
  const matches = players / 2;
  const rig = await startRig(bench);
  const { holdfast, db } = rig;

  const joining = await usageOf(rig, async () => {
    await repeat(players, players, (index) =>
      holdfast.stakes.open({ queueId: randomUUID(), phone: `256772${String(index).padStart(6, "0")}`, amount: STAKE }),
    );
    await until("every player's match", async () => (await sessionsOf(rig)).length === matches, POLL_MILLISECONDS);
  });
  const sessions = [...(await sessionsOf(rig))];
  const playing = await usageOf(rig, async () => {
    await repeat(matches, RESULTS_AT_ONCE, async () => {
      const { id, playerId } = sessions.pop() ?? assert.fail("There are too few sessions");
      await holdfast.sessions.start(id);
      await holdfast.sessions.reportResult(id, { outcome: "win", winnerId: playerId });
    });
    const haveEnded = async () => !(await db.exists(sql.unsafe`SELECT 1 FROM open_workflows`));
    await until("every workflow's end", haveEnded, POLL_MILLISECONDS);
  });
  await assertSettled(rig, matches);

  const log = await rig.workerLog();
  const warnings = log.filter((line) => /"level":\s*"?(warn|error|40|50)/.test(line));
  for (const line of warnings.slice(0, 3)) bench.progress(line.slice(0, 400));
  const cpu = Object.entries(joining.cpu).map(
    ([user, used]) => `${user} ${formatNumber((used + playing.cpu[user as keyof typeof playing.cpu]) / matches)}`,
  );
  return [
    {
      name: `${players} players at one stake, until all are matched`,
      value: joining.seconds,
      unit: " s",
      detail: `${formatNumber(matches / joining.seconds)} pairs a second`,
    },
    {
      name: "Whole matches a second",
      value: matches / (joining.seconds + playing.seconds),
      detail: `ms of CPU for each: ${cpu.join(", ")}`,
    },
    {
      name: "Lock timeouts and deadlocks",
      value: log.filter((line) => LOCK_TROUBLE.test(line)).length + (await countDeadlocks(rig)),
      target: { atMost: 0 },
      detail: `${warnings.length} warnings of any kind`,
    },
  ];
}

/** Slonik repeats a transaction after a deadlock and logs nothing, so Postgres is asked. */
function countDeadlocks({ db }: Rig): Promise<number> {
  return db.oneFirst(sql.type(z.object({ deadlocks: z.int() }))`
    SELECT deadlocks::int FROM pg_stat_database WHERE datname = current_database()`);
}

export const matches: Part = { name: "matches", summary: "500 players who join at one stake, and their matches", run };
