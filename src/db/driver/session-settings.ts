import pg from "pg";
import { SCHEMA_VERSION } from "../migration-history.ts";
import { searchPathOf } from "../schema.ts";
import { announcedProcess } from "./client.ts";
import type { Statement } from "./round-trips.ts";

/** For each timeout, 0 means none. */
export type SessionSettings = {
  schema: string;
  statementTimeoutMilliseconds: number;
  lockTimeoutMilliseconds: number;
  /** Of a transaction in which nothing happens. */
  idleTimeoutMilliseconds: number;
};

/** Whatever a server, a database or a role may set, and on which our SQL or the reading of its results depends. */
function settingCalls(settings: SessionSettings, scope: "session" | "transaction"): string {
  const set = (name: string, value: string) => `pg_catalog.set_config('${name}', ${value}, ${scope === "transaction"})`;
  const fixed = {
    search_path: searchPathOf(settings.schema),
    statement_timeout: settings.statementTimeoutMilliseconds,
    lock_timeout: settings.lockTimeoutMilliseconds,
    idle_in_transaction_session_timeout: settings.idleTimeoutMilliseconds,
    DateStyle: "ISO, MDY",
    IntervalStyle: "postgres",
    TimeZone: "UTC",
    extra_float_digits: 1,
    bytea_output: "hex",
    standard_conforming_strings: "on",
    array_nulls: "on",
    transform_null_equals: "off",
    quote_all_identifiers: "off",
    // The payment gate lets no process through that is too old for the schema.
    "holdfast.schema": SCHEMA_VERSION,
    ...(scope === "session" && { default_transaction_isolation: "read committed", idle_session_timeout: 0 }),
  };
  return [
    ...Object.entries(fixed).map(([name, value]) => set(name, pg.escapeLiteral(`${value}`))),
    // Every other value waits for the disk, and says what the operator wants of replicas.
    set("synchronous_commit", "replace(current_setting('synchronous_commit'), 'off', 'on')"),
    // Postgres 17 brought this one.
    `CASE WHEN current_setting('transaction_timeout', true) <> '0' THEN ${set("transaction_timeout", "'0'")} END`,
  ].join(", ");
}

/** Lasts until the transaction ends. */
export function settingsForTransaction(settings: SessionSettings): Statement {
  return { text: `SELECT ${settingCalls(settings, "transaction")}`, values: [] };
}

/** False, with nothing set, where the session is a pooler's and so not ours to change. */
export async function applyToSession(client: pg.Client, settings: SessionSettings): Promise<boolean> {
  const text = `SELECT ${settingCalls(settings, "session")} WHERE pg_backend_pid() = $1`;
  return (await client.query(text, [announcedProcess(client)])).rowCount === 1;
}
