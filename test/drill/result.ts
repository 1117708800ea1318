import { inspect, isDeepStrictEqual } from "node:util";
import { sql } from "slonik";
import type { Database } from "../../src/db/pool.ts";
import type { Backend } from "./backend.ts";
import type { Claim } from "./load.ts";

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
