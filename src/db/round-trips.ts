import pg from "pg";

export type Statement = { name?: string | undefined; text: string; values: unknown[] };

/** Begins the name of a prepared statement whose answer nobody reads. */
export const UNREAD = "unread:";

const MAX_HELD = 50;
const BEGIN: Statement = { name: `${UNREAD}begin`, text: "START TRANSACTION", values: [] };
const NO_ANSWER: pg.QueryResult = { command: "", fields: [], oid: 0, rowCount: null, rows: [] };

/** One Sync follows them all, so Postgres skips whatever comes after a failure. The answer is the last one's. */
async function sendTogether(client: pg.Client, held: Statement[], last: Statement): Promise<pg.QueryResult> {
  const { connection } = client;
  const withoutSync: pg.Connection = Object.create(connection, { sync: { value() {} } });
  // The simple protocol has no Sync, and so would never end the skipping.
  const extended = { ...last, queryMode: "extended" };
  let answer: Promise<pg.QueryResult | pg.QueryResult[]>;
  connection.stream.cork();
  try {
    for (const statement of held) new pg.Query(statement).submit(withoutSync);
    answer = client.query(extended);
  } finally {
    connection.stream.uncork();
  }
  return [await answer].flat().at(-1) ?? NO_ANSWER;
}

/**
 * Inside a transaction, holds back BEGIN and each unread statement, and sends them with the next one that is read, or
 * with the COMMIT. They run in the order given. If one fails, that later statement fails with its error.
 */
export function joinRoundTrips(client: pg.Client): (statement: Statement) => Promise<pg.QueryResult> {
  // `pg` takes any ParseComplete for the last statement's, so only one that is parsed already can be held.
  const parsed = new Set<string>();
  let held: Statement[] = [];
  let mayHold = false;
  let failure: unknown;

  return async (given) => {
    const statement = given.text === BEGIN.text ? BEGIN : given;
    const { name, text } = statement;
    if (text === "ROLLBACK") [held, failure] = [[], undefined];
    // What failed may have been the BEGIN, and then each statement would commit by itself.
    if (failure) throw failure;
    if (statement === BEGIN) mayHold = true;
    // After a savepoint, an error must come while its own nested transaction is open.
    else if (/^(COMMIT|ROLLBACK|SAVEPOINT)\b/.test(text)) mayHold = false;

    if (mayHold && name !== undefined && parsed.has(name) && held.length < MAX_HELD) {
      held.push(statement);
      return NO_ANSWER;
    }
    const earlier = held.splice(0);
    try {
      const answer = await sendTogether(client, earlier, statement);
      if (name?.startsWith(UNREAD)) parsed.add(name);
      return answer;
    } catch (error) {
      if (earlier.length > 0) failure = error;
      if (statement === BEGIN) mayHold = false;
      throw error;
    }
  };
}
