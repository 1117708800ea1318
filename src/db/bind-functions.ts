import type pg from "pg";
import { searchPathOf } from "./schema.ts";

/** A name of ours as the key of an advisory lock or as a channel. */
const sharedName = /\b(hashtext|pg_notify)\(\s*('holdfast[^']*')/g;

/**
 * Ties the functions that this transaction made or changed to their schema, so that a migration need not. Each finds
 * its tables whatever its caller's search path is, and shares no lock or channel with Holdfast in another schema.
 */
export async function bindFunctions(client: pg.Client, schema: string): Promise<void> {
  // A body in standard SQL had its names looked up when it was made, and a setting would keep it from being inlined.
  const { rows } = await client.query<{ signature: string; definition: string }>(
    `SELECT p.oid::regprocedure::text AS signature, pg_get_functiondef(p.oid) AS definition
     FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace JOIN pg_language l ON l.oid = prolang
     WHERE nspname = $1 AND p.xmin = pg_current_xact_id()::xid AND lanname IN ('sql', 'plpgsql') AND prosqlbody IS NULL`,
    [schema],
  );
  for (const { signature, definition } of rows) {
    const scoped = definition.replace(sharedName, "$1(holdfast_scoped($2)");
    if (scoped !== definition) await client.query(scoped);
    await client.query(`ALTER ROUTINE ${signature} SET search_path = ${searchPathOf(schema)}`);
  }
}
