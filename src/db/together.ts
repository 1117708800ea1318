import { type QueryResultRow, type QuerySqlToken, sql } from "slonik";
import { SEVERAL, type Statement } from "./driver/round-trips.ts";
import type { Transaction } from "./pool.ts";
import { parseRow } from "./rows.ts";

type Rows = QueryResultRow[];
type Asked = { query: QuerySqlToken; answer: (rows: Rows) => void };

const carrier = sql.unsafe`-- several statements`;

function statementOf({ name, sql: text, values }: QuerySqlToken): Statement {
  return { name, text: text.replaceAll("$slonik_", "$"), values: [...values] };
}

function atMostOne(rows: Rows): QueryResultRow | null {
  if (rows.length > 1) throw new Error("Query returned multiple rows.");
  return rows[0] ?? null;
}

function exactlyOne(rows: Rows): QueryResultRow {
  const row = atMostOne(rows);
  if (!row) throw new Error("Query returned no rows.");
  return row;
}

const firstColumn = (row: QueryResultRow) => Object.values(row)[0];

/**
 * Sends the `prepared` reads that `ask` makes in one round trip. They stay separate statements and run in the order
 * asked, so one that follows a lock starts only once that is held. `batch` can only read, and only until `ask` returns:
 * a function that awaits one read before it makes the next cannot take part.
 */
export async function together<const Reads extends readonly unknown[]>(
  tx: Transaction,
  ask: (batch: Transaction) => Reads,
): Promise<{ -readonly [Index in keyof Reads]: Awaited<Reads[Index]> }> {
  const asked: Asked[] = [];
  let isSent = false;
  async function any(query: QuerySqlToken): Promise<Rows> {
    if (isSent) throw new TypeError("This read comes after its batch was sent");
    const rows = await new Promise<Rows>((answer) => asked.push({ query, answer }));
    return rows.map((row) => parseRow(query.parser, query, row));
  }
  const batch = {
    any,
    anyFirst: async (query: QuerySqlToken) => (await any(query)).map(firstColumn),
    maybeOne: async (query: QuerySqlToken) => atMostOne(await any(query)),
    one: async (query: QuerySqlToken) => exactlyOne(await any(query)),
    oneFirst: async (query: QuerySqlToken) => firstColumn(exactlyOne(await any(query))),
  };
  const results = Promise.all(ask(batch as unknown as Transaction));
  // It may fail while the statements are under way, and is reported once they are back.
  results.catch(() => {});
  isSent = true;

  const values = asked.map(({ query }) => statementOf(query));
  const answers = await tx.anyFirst(Object.freeze({ ...carrier, name: SEVERAL, values }) as unknown as typeof carrier);
  for (const [index, { answer }] of asked.entries()) answer(answers[index] as Rows);
  return results;
}
