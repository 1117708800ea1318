import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { optional, parseInput } from "../common/input.ts";
import { assertSchemaIsCurrent, migrate } from "../db/migrate.ts";
import { openDatabase } from "../db/pool.ts";
import { schemaName } from "../db/schema.ts";
import { createLedger, type PooledLedger } from "./ledger.ts";
import { throwAsRefusal } from "./write/faults.ts";

export { type ErrorCode, HoldfastError } from "../common/errors.ts";
export type { Page } from "../common/paging.ts";
export type { AssetInput, AssetView } from "./accounts/assets.ts";
export type { Statement, StatementFilter } from "./accounts/statements.ts";
export type { AccountChange, AccountInput, BatchInput, BookInput, ReversalInput, TransferInput } from "./api/inputs.ts";
export type { AccountView, BatchResult, BookView, EntryView, HoldView, TransferView } from "./api/views.ts";
export type { HoldInput } from "./api/writes.ts";
export type { Balance } from "./rules/model.ts";
export type { Policy } from "./rules/policies.ts";
export type { SealBreak, SealReport } from "./seal/verification.ts";
export type { FeedPage } from "./transfers/feed.ts";

const optionsInput = z.strictObject({
  databaseUrl: z.string().regex(/^postgres(ql)?:\/\//, "must be a postgres:// URL"),
  /** The Postgres schema of Holdfast's tables. By default the search path decides. */
  schema: optional(schemaName),
  /** For a pooler in transaction mode. PgBouncer is noticed without it. */
  pooler: optional(z.literal("transaction")),
  poolSize: optional(z.int().min(1)),
  /** Bring the schema up to date first, as `holdfast migrate` does. */
  migrate: optional(z.boolean()),
});

export type LedgerOptions = z.output<typeof optionsInput>;

export type Ledger = Omit<PooledLedger, "drain"> & {
  /** Waits for the calls that have been made, and ends the connections. */
  close(): Promise<void>;
};

/** Connects to a database that has Holdfast's schema. It needs no Temporal, worker or server. */
export async function openLedger(options: LedgerOptions): Promise<Ledger> {
  const { poolSize, migrate: mayMigrate, ...target } = parseInput(optionsInput, options);
  await (mayMigrate ? migrate(target) : assertSchemaIsCurrent(target)).catch(throwAsRefusal);
  const db = await openDatabase({ ...target, poolSize, isInHostProgram: true }).catch(throwAsRefusal);
  for (const warning of db.warnings) process.emitWarning(warning, "HoldfastWarning");
  const { drain, ...calls } = createLedger(db);
  let closing: Promise<void> | undefined;
  return {
    ...calls,
    async close(account?: unknown) {
      if (typeof account === "string") {
        throw new HoldfastError(
          "INVALID_INPUT",
          "close() ends the connections. To close an account, call closeAccount(id)",
        );
      }
      closing ??= drain().then(() => db.end());
      await closing;
    },
  };
}
