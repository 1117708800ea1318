import pg from "pg";

export type Statement = {
  name?: string | undefined;
  text: string;
  values: unknown[];
  /** With this it may be held like an unread one, and gets its answer here. */
  onAnswer?: (answer: pg.QueryResult) => void;
};
export type Send = (statement: Statement) => Promise<pg.QueryResult>;

/** Begins the name of a prepared statement whose answer nobody reads. */
export const UNREAD = "unread:";
/** The name of a query whose values are statements for `sendSeveral`. */
export const SEVERAL = "several";

const MAX_HELD = 50;
const BEGIN: Statement = { name: `${UNREAD}begin`, text: "START TRANSACTION", values: [] };
const NO_ANSWER: pg.QueryResult = { command: "", fields: [], oid: 0, rowCount: null, rows: [] };

/**
 * `pg` sends a statement with no name and no values by the simple protocol. That ends the round trip by itself, so the
 * answers after it would go to the wrong statement.
 */
const extended = (statement: Statement) => ({ ...statement, queryMode: "extended" });

/** One Sync follows them all, so Postgres skips whatever comes after a failure. Gives the answers in order. */
async function sendTogether(client: pg.Client, held: Statement[], last: Statement): Promise<pg.QueryResult[]> {
  const { connection } = client;
  const withoutSync: pg.Connection = Object.create(connection, { sync: { value() {} } });
  let answer: Promise<pg.QueryResult | pg.QueryResult[]>;
  connection.stream.cork();
  try {
    for (const statement of held) new pg.Query(extended(statement)).submit(withoutSync);
    answer = client.query(extended(last));
  } finally {
    connection.stream.uncork();
  }
  const answers = [await answer].flat();
  if (answers.length !== held.length + 1) {
    connection.stream.destroy();
    throw new Error(`Connection terminated: ${held.length + 1} statements got ${answers.length} answers`);
  }
  // Postgres answers so, with no error, where an earlier error was caught and the work went on.
  if (last.text === "COMMIT" && answers.at(-1)?.command === "ROLLBACK") {
    throw new Error("Nothing was committed, because an earlier statement of the transaction failed");
  }
  for (const [index, { onAnswer }] of [...held, last].entries()) onAnswer?.(answers[index] ?? NO_ANSWER);
  return answers;
}

const canWait = ({ name, onAnswer }: Statement) => onAnswer !== undefined || name?.startsWith(UNREAD) === true;

/** Gives a row for each statement, whose one column is that statement's rows. The last takes the others with it. */
export async function sendSeveral(send: Send, statements: Statement[]): Promise<pg.QueryResult> {
  const rows: { rows: unknown[] }[] = [];
  const onAnswer = (answer: pg.QueryResult) => void rows.push({ rows: answer.rows });
  for (const statement of statements.slice(0, -1)) await send({ ...statement, onAnswer });
  for (const last of statements.slice(-1)) onAnswer(await send(last));
  if (rows.length !== statements.length) throw new Error(`${statements.length} reads got ${rows.length} answers`);
  return { ...NO_ANSWER, rows };
}

/**
 * Inside a transaction, holds back BEGIN and each unread statement, and sends them with the next one that is read, or
 * with the COMMIT. They run in the order given. If one fails, that later statement fails with its error.
 */
export function joinRoundTrips(client: pg.Client): Send {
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

    if (mayHold && canWait(statement) && name !== undefined && parsed.has(name) && held.length < MAX_HELD) {
      held.push(statement);
      return NO_ANSWER;
    }
    const earlier = held.splice(0);
    try {
      const answers = await sendTogether(client, earlier, statement);
      if (name !== undefined) parsed.add(name);
      return answers.at(-1) ?? NO_ANSWER;
    } catch (error) {
      if (earlier.length > 0) failure = error;
      if (statement === BEGIN) mayHold = false;
      throw error;
    }
  };
}

const plain = (text: string): Statement => ({ text, values: [] });

/**
 * The same behind a pooler, where the next transaction may run on another connection and a stranger's on this one. No
 * statement has a name, each runs in a transaction, and each transaction begins with `settings`. It takes no more
 * round trips.
 */
export function keepingNoState(client: pg.Client, settings: Statement): Send {
  const begin = plain("START TRANSACTION ISOLATION LEVEL READ COMMITTED");
  let phase: "outside" | "beginning" | "holding" | "nested" = "outside";
  let held: Statement[] = [];
  let failure: unknown;

  async function sendAlone(statement: Statement): Promise<pg.QueryResult> {
    try {
      return (await sendTogether(client, [begin, settings, statement], plain("COMMIT"))).at(-2) ?? NO_ANSWER;
    } catch (error) {
      await client.query("ROLLBACK").catch(() => {});
      throw error;
    }
  }

  return async (given) => {
    const statement = { ...given, name: undefined };
    const { text } = statement;
    if (text === "ROLLBACK") {
      [phase, held, failure] = ["outside", [], undefined];
      return client.query(text);
    }
    if (failure) throw failure;
    if (text === BEGIN.text) {
      [phase, held] = ["beginning", [begin]];
      return NO_ANSWER;
    }
    if (phase === "outside") return sendAlone(statement);
    if (phase === "beginning") {
      // Postgres takes this one only before the first query, which `settings` is.
      const mustComeFirst = text.startsWith("SET TRANSACTION");
      held.push(mustComeFirst ? statement : settings);
      if (mustComeFirst) return NO_ANSWER;
      phase = "holding";
    }
    if (text.startsWith("SAVEPOINT")) phase = "nested";
    if (phase === "holding" && canWait(given) && held.length < MAX_HELD) {
      held.push(statement);
      return NO_ANSWER;
    }
    const earlier = held.splice(0);
    try {
      const answers = await sendTogether(client, earlier, statement);
      if (text === "COMMIT") phase = "outside";
      return answers.at(-1) ?? NO_ANSWER;
    } catch (error) {
      if (earlier.length > 0) failure = error;
      throw error;
    }
  };
}
