import { type FragmentSqlToken, type QuerySqlToken, sql } from "slonik";
import { z } from "zod";

/**
 * Somewhere to run a statement. It may be a library user's own connection, whose type parsers and row hooks are
 * unknown, so every statement that is sent through one returns a single column of JSON text.
 */
export type Session = { query(query: QuerySqlToken): Promise<{ rows: readonly unknown[] }> };

/** As much of a `pg` client as the ledger uses. */
export type PgClient = { query(text: string, values: unknown[]): Promise<{ rows: unknown[] }> };

export const jsonRow = z.object({ json: z.string() });

/** Amounts are cast to text in SQL, since a JSON number would be read as a float. */
export const storedAmount = z.string().transform((digits) => BigInt(digits));
/** East of UTC the end of 9999 is in the year 10000, which Date reads only with a sign and six digits. */
export const storedTime = z.string().transform((iso) => new Date(iso.replace(/^\d{5}-/, "+0$&")));

export async function queryJson<Row extends z.ZodType>(session: Session, row: Row, query: QuerySqlToken) {
  const { rows } = await session.query(query);
  return rows.map((each): z.output<Row> => row.parse(JSON.parse(jsonRow.parse(each).json)));
}

/** The rows of a SELECT, or of a change with RETURNING. */
export function selectRows<Row extends z.ZodType>(session: Session, row: Row, statement: FragmentSqlToken) {
  const query = sql.type(jsonRow)`WITH found AS (${statement}) SELECT to_json(found)::text AS json FROM found`;
  return queryJson(session, row, query);
}

/** A condition that applies only where its filter is given. */
export function given<T>(value: T | undefined, condition: (value: T) => FragmentSqlToken): FragmentSqlToken {
  return value === undefined ? sql.fragment`true` : condition(value);
}

export function timestamp(time: Date): FragmentSqlToken {
  return sql.fragment`${time.toISOString()}::timestamptz`;
}

const pgSessions = new WeakMap<PgClient, Session>();

/** One connection always gives the same session, which is what its calls take turns on. */
export function sessionOf(connection: PgClient | Session): Session {
  if ("oneFirst" in connection) return connection as Session;
  const client = connection as PgClient;
  const session = pgSessions.get(client) ?? {
    query: (query) => client.query(query.sql.replaceAll("$slonik_", "$"), [...query.values]),
  };
  pgSessions.set(client, session);
  return session;
}

const latestCalls = new WeakMap<Session, Promise<unknown>>();

/** Locks do not keep a transaction from itself, so calls that share one take turns. */
export function inTurn<Result>(tx: Session, work: () => Promise<Result>): Promise<Result> {
  const call = latestCalls.get(tx)?.then(work, work) ?? work();
  latestCalls.set(tx, call);
  return call;
}
