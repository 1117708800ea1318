import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../db/pool.ts";
import type { Provider } from "../rails/mobile-money/provider.ts";

/** What a worker checks about its providers before it starts. */

function refuse(problem: string): Error {
  return new Error(`Fix these settings:\n  ${problem}`);
}

async function assertNoneIsMissing(db: Queryable, providers: Provider[]): Promise<void> {
  const names = providers.map(({ name }) => name);
  const stranded = await db.maybeOne(sql.type(z.object({ id: z.string(), provider: z.string() }))`
    SELECT id, provider FROM momo_payments
    WHERE status = 'pending' AND provider <> ALL(${sql.array(names, "text")}) LIMIT 1`);
  if (!stranded) return;
  const { id, provider } = stranded;
  const settings = provider === "mtn" ? "MOMO_URL" : `${provider.toUpperCase()}_URL`;
  throw refuse(
    `${settings} and the credentials of ${provider}: are required, since the payment ${id} is pending there`,
  );
}

/** Stakes that cost nothing at one provider could be lost to a real wallet at another, or on another day. */
export async function assertProvidersFit(db: Queryable, providers: Provider[]): Promise<void> {
  const [first] = providers;
  if (!first) return;
  const { kind, setting } = first.environment;
  const other = providers.find(({ environment }) => environment.kind !== kind);
  if (other) {
    const mixture = `${first.name} is ${kind} and ${other.name} is ${other.environment.kind}`;
    throw refuse(`${setting} and ${other.environment.setting}: ${mixture}. All providers must be test, or all live`);
  }
  await assertNoneIsMissing(db, providers);
  await db.query(sql.unsafe`INSERT INTO momo_environment VALUES (${kind}) ON CONFLICT DO NOTHING`);
  const stored = await db.oneFirst(sql.type(z.object({ kind: z.string() }))`SELECT kind FROM momo_environment`);
  if (stored === kind) return;
  const settings = providers.map(({ environment }) => environment.setting).join(" and ");
  throw refuse(
    `${settings}: this is a ${kind} environment, but the database holds ${stored} money. Use a new database`,
  );
}
