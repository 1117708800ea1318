import { setTimeout as sleep } from "node:timers/promises";
import { inspect, isDeepStrictEqual } from "node:util";
import { sql } from "slonik";
import type { Database } from "../../src/db/pool.ts";
import type { Backend } from "./backend.ts";
import type { Claim } from "./load.ts";

/** Whatever still waits for something. */
export function unfinished(db: Database) {
  return db.anyFirst(sql.unsafe`
    SELECT 'workflow ' || workflow_id FROM open_workflows
    UNION ALL SELECT 'hold on ' || account_id FROM ledger_holds WHERE status = 'open'
    UNION ALL SELECT 'transfer ' || id FROM ton_transfers WHERE status <> 'confirmed'
    UNION ALL SELECT 'payment ' || id FROM momo_payments WHERE status = 'pending'
    UNION ALL SELECT 'money in ' || account_id FROM account_balances
      WHERE balance_nano <> 0 AND account_id ~ '^(ESCROW|UNAPPLIED|OWNER_PENDING):'`);
}

/** Reconciling restarts what the last blows ended, sooner than the Schedule would. */
export async function comeToRest(db: Database, backend: Backend, signal: AbortSignal) {
  do {
    await backend.call("/admin/reconciliation", {});
    await sleep(2000, null, { signal });
  } while ((await unfinished(db)).length > 0);
}

export async function judge(db: Database, backend: Backend, claims: Claim[]): Promise<string[]> {
  const problems: string[] = [];
  for (const { what, expected, read } of claims) {
    const actual = await read();
    if (!isDeepStrictEqual(actual, expected)) problems.push(`${what}: ${inspect(actual)}, not ${inspect(expected)}`);
  }

  const recorded = Map.groupBy(await db.anyFirst(sql.unsafe`SELECT reason FROM audit_log`), (reason) => reason);
  for (const [reason, answer] of backend.answers) {
    const times = recorded.get(reason)?.length ?? 0;
    if (times !== (answer === "acknowledged" ? 1 : 0))
      problems.push(`${reason} was ${answer}, and done ${times} times`);
  }

  const pauses = await db.anyFirst(sql.unsafe`SELECT reason FROM payment_pauses`);
  const { ok, findings } = await backend.call("/admin/reconciliation", {});
  return [
    ...problems,
    ...pauses.map((reason) => `Payments were paused: ${reason}`),
    ...(ok ? [] : [`Reconciliation is not clean: ${inspect(findings)}`]),
  ];
}
