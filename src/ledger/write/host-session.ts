import pg from "pg";
import { HoldfastError } from "../../common/errors.ts";
import type { Session } from "./session.ts";

/** As much of a `pg` client as the ledger uses. */
export type PgClient = { query(text: string, values: unknown[]): Promise<{ rows: unknown[] }> };

/** The ledger's tables, views and functions. Values are bound, so a statement's text holds only the ledger's own words. */
const LEDGER_NAMES = /(?<![.'"\w])(ledger_\w+|account_balances|account_transactions)\b/g;

/**
 * A session on a host's connection. Each statement names the schema and has no name of its own, so it needs no setting
 * and leaves nothing behind, whatever the search path or the pooler.
 */
export function hostSession(connection: PgClient | Session, schema: string): Session {
  if (typeof connection?.query !== "function") {
    throw new HoldfastError(
      "INVALID_INPUT",
      "within takes a pg client, a slonik transaction, or an object with query(text, values) that gives {rows}",
    );
  }
  const prefix = `${pg.escapeIdentifier(schema)}.`;
  const qualified = (text: string) => text.replace(LEDGER_NAMES, (name) => prefix + name);
  return {
    query(query) {
      if ("oneFirst" in connection) {
        return (connection as Session).query(Object.freeze({ ...query, name: undefined, sql: qualified(query.sql) }));
      }
      return (connection as PgClient).query(qualified(query.sql.replaceAll("$slonik_", "$")), [...query.values]);
    },
  };
}
