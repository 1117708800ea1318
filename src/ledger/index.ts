import { z } from "zod";
import { assertSchemaIsCurrent, migrate } from "../db/migrate.ts";
import { openDatabase } from "../db/pool.ts";
import { HoldfastError } from "../errors.ts";
import { optional, parseInput } from "../input.ts";
import { throwAsRefusal } from "./faults.ts";
import { createLedger, type PooledLedger } from "./ledger.ts";

export { type ErrorCode, HoldfastError } from "../errors.ts";
export type { Page } from "../paging.ts";
export type { AssetInput, AssetView } from "./assets.ts";
export type { FeedPage } from "./feed.ts";
export type { AccountChange, AccountInput, BatchInput, BookInput, ReversalInput, TransferInput } from "./inputs.ts";
export type { Balance } from "./model.ts";
export type { Policy } from "./policies.ts";
export type { SealBreak, SealReport } from "./seal-verification.ts";
export type { Statement, StatementFilter } from "./statements.ts";
export type { AccountView, BatchResult, BookView, EntryView, HoldView, TransferView } from "./views.ts";
export type { HoldInput } from "./writes.ts";

const optionsInput = z.strictObject({
  databaseUrl: z.string().regex(/^postgres(ql)?:\/\//, "must be a postgres:// URL"),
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
  const { databaseUrl, poolSize, migrate: mayMigrate } = parseInput(optionsInput, options);
  await (mayMigrate ? migrate(databaseUrl) : assertSchemaIsCurrent(databaseUrl)).catch(throwAsRefusal);
  const db = await openDatabase({ databaseUrl, poolSize, isInHostProgram: true }).catch(throwAsRefusal);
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
