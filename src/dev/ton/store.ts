import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync, type SQLInputValue } from "node:sqlite";
import { z } from "zod";

/** The indexer can lag by this many blocks, so the times of that many are kept. */
export const MAX_LAG_BLOCKS = 100_000;

const schema = `
  PRAGMA locking_mode = EXCLUSIVE;
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = FULL;
  -- A row stands for every block after the row before it, so a run of empty blocks is one write.
  CREATE TABLE IF NOT EXISTS blocks (
    seqno INTEGER PRIMARY KEY, time INTEGER NOT NULL, clock_offset INTEGER NOT NULL
  ) STRICT;
  -- Each row holds the account's state after it, so an account can be read as of any block.
  CREATE TABLE IF NOT EXISTS transactions (
    lt INTEGER PRIMARY KEY, account TEXT NOT NULL, hash TEXT NOT NULL UNIQUE, block INTEGER NOT NULL,
    time INTEGER NOT NULL, hidden INTEGER NOT NULL, state TEXT NOT NULL, json TEXT NOT NULL
  ) STRICT;
  CREATE INDEX IF NOT EXISTS transactions_by_account ON transactions (account, lt);
  CREATE INDEX IF NOT EXISTS transactions_by_block ON transactions (block, lt);
  CREATE INDEX IF NOT EXISTS transactions_by_message ON transactions (json ->> '$.in_msg.hash');
  CREATE TABLE IF NOT EXISTS jetton_wallets (owner TEXT NOT NULL, address TEXT NOT NULL, UNIQUE (owner, address)) STRICT;
  CREATE TABLE IF NOT EXISTS queue (
    id INTEGER PRIMARY KEY AUTOINCREMENT, key TEXT UNIQUE, item TEXT NOT NULL
  ) STRICT;
`;

const blockRow = z.object({ seqno: z.int(), timeSeconds: z.int(), clockOffsetSeconds: z.int() });
export type Block = z.output<typeof blockRow>;

const queueItem = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("message"), boc: z.string(), traceId: z.string().optional() }),
  z.object({
    kind: z.literal("send"),
    from: z.string(),
    to: z.string(),
    amountNano: z.string(),
    bounce: z.boolean(),
    comment: z.string().optional(),
    opcode: z.int().optional(),
  }),
  z.object({
    kind: z.literal("jettonSend"),
    jetton: z.string(),
    from: z.string(),
    to: z.string(),
    amount: z.string(),
    forwardNano: z.string(),
    comment: z.string().optional(),
    responseTo: z.string().optional(),
  }),
  z.object({ kind: z.literal("jettonLock"), jetton: z.string(), owner: z.string(), status: z.int() }),
  z.object({ kind: z.literal("jettonSeizure"), jetton: z.string(), owner: z.string(), amount: z.string() }),
]);
export type QueueItem = z.output<typeof queueItem>;

export type StoredTransaction = {
  lt: bigint;
  account: string;
  hash: string;
  /** Left out of its block's listing. */
  hidden: boolean;
  state: string;
  /** Set where the account is a jetton wallet. */
  jettonOwner: string | undefined;
  /** As TON Center shows it. */
  json: string;
};

export type BlockContents = { transactions: StoredTransaction[]; takenUpToId: number; queued: QueueItem[] };

const conditions = {
  accounts: "account IN (SELECT value FROM json_each(?))",
  block: "block = ?",
  // The plus keeps SQLite from choosing the block index for this.
  upToBlock: "+block <= ?",
  exceptBlocks: "+block NOT IN (SELECT value FROM json_each(?))",
  hash: "hash = ?",
  inMessage: "json ->> '$.in_msg.hash' = ?",
  outMessage: "? IN (SELECT value ->> '$.hash' FROM json_each(transactions.json, '$.out_msgs'))",
  lt: "lt = ?",
  startLt: "lt >= ?",
  endLt: "lt <= ?",
  startSeconds: "time >= ?",
  endSeconds: "time <= ?",
  hidden: "hidden = ?",
};

export type TransactionFilter = { [name in keyof typeof conditions]?: SQLInputValue | undefined };
export type Page = { limit: number; offset: number; sort: "asc" | "desc" };
export type Store = ReturnType<typeof openStore>;

function openDatabase(dataDir: string | undefined): DatabaseSync {
  if (dataDir) mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  const path = dataDir ? join(dataDir, "ton.sqlite") : ":memory:";
  const db = new DatabaseSync(path);
  try {
    db.exec(schema);
    return db;
  } catch (error) {
    db.close();
    const cause = /locked/.test(String(error)) ? "another process is using it" : String(error);
    throw new Error(`The local chain cannot open ${path}: ${cause}`, { cause: error });
  }
}

/** Every write is on disk when it returns. */
export function openStore(dataDir: string | undefined) {
  const db = openDatabase(dataDir);
  const blockColumns = "seqno, time AS timeSeconds, clock_offset AS clockOffsetSeconds";
  const selectHead = db.prepare(`SELECT ${blockColumns} FROM blocks ORDER BY seqno DESC LIMIT 1`);
  const selectBlock = db.prepare(`SELECT ${blockColumns} FROM blocks WHERE seqno >= ? ORDER BY seqno LIMIT 1`);
  const selectSeqnoAt = db.prepare("SELECT seqno FROM blocks WHERE time <= ? ORDER BY seqno DESC LIMIT 1");
  const insertBlock = db.prepare("INSERT INTO blocks VALUES (?, ?, ?)");
  const pruneBlocks = db.prepare("DELETE FROM blocks WHERE seqno > 1 AND seqno < ?");
  const selectState = db.prepare(
    `SELECT state FROM transactions WHERE account = ? AND ${conditions.upToBlock} AND ${conditions.exceptBlocks}
    ORDER BY lt DESC LIMIT 1`,
  );
  const insertTransaction = db.prepare("INSERT INTO transactions VALUES (?, ?, ?, ?, ?, ?, ?, ?)");
  const insertJettonWallet = db.prepare("INSERT INTO jetton_wallets VALUES (?, ?) ON CONFLICT DO NOTHING");
  const selectJettonWallets = db.prepare(
    "SELECT address FROM jetton_wallets WHERE owner IN (SELECT value FROM json_each(?)) ORDER BY rowid",
  );
  const selectQueue = db.prepare("SELECT id, item FROM queue ORDER BY id");
  const countQueue = db.prepare("SELECT count(*) AS count FROM queue");
  const insertItem = db.prepare("INSERT INTO queue (key, item) VALUES (?, ?) ON CONFLICT DO NOTHING");
  const deleteItems = db.prepare("DELETE FROM queue WHERE id <= ?");
  if (!selectHead.get()) insertBlock.run(1, Math.floor(Date.now() / 1000), 0);

  function where(filter: TransactionFilter): { sql: string; values: SQLInputValue[] } {
    const used = Object.entries(conditions).flatMap(([name, sql]) => {
      const value = filter[name as keyof TransactionFilter];
      return value === undefined ? [] : [{ sql, value }];
    });
    return { sql: used.map(({ sql }) => sql).join(" AND ") || "TRUE", values: used.map(({ value }) => value) };
  }

  return {
    head: (): Block => blockRow.parse(selectHead.get()),
    block: (seqno: number): Block => ({ ...blockRow.parse(selectBlock.get(seqno)), seqno }),
    /** The newest block made by then, or zero. */
    seqnoAt: (timeSeconds: number): number => Number(selectSeqnoAt.get(timeSeconds)?.seqno ?? 0),

    state(account: string, asOfBlock = Number.MAX_SAFE_INTEGER, exceptBlocks: number[] = []): string | undefined {
      return z
        .string()
        .optional()
        .parse(selectState.get(account, asOfBlock, JSON.stringify(exceptBlocks))?.state);
    },

    /** The JSON of each transaction that passes. */
    transactions(filter: TransactionFilter, { limit, offset, sort }: Page): string[] {
      const { sql, values } = where(filter);
      const query = db.prepare(`SELECT json FROM transactions WHERE ${sql} ORDER BY lt ${sort} LIMIT ? OFFSET ?`);
      return query.all(...values, limit, offset).map((row) => String(row.json));
    },

    countTransactions(filter: TransactionFilter): number {
      const { sql, values } = where(filter);
      return Number(db.prepare(`SELECT count(*) AS count FROM transactions WHERE ${sql}`).get(...values)?.count);
    },

    jettonWalletsOf: (owners: string[]): string[] =>
      selectJettonWallets.all(JSON.stringify(owners)).map((row) => String(row.address)),

    /** An item whose key is already waiting is not queued again. */
    enqueue(item: QueueItem, key: string | null = null): void {
      insertItem.run(key, JSON.stringify(item));
    },
    queueLength: (): number => Number(countQueue.get()?.count),
    queue: () =>
      selectQueue.all().map((row) => ({ id: Number(row.id), ...queueItem.parse(JSON.parse(`${row.item}`)) })),

    commitBlock(block: Block, { transactions, takenUpToId, queued }: BlockContents): void {
      db.exec("BEGIN");
      try {
        insertBlock.run(block.seqno, block.timeSeconds, block.clockOffsetSeconds);
        pruneBlocks.run(block.seqno - MAX_LAG_BLOCKS);
        for (const { lt, account, hash, hidden, state, jettonOwner, json } of transactions) {
          insertTransaction.run(lt, account, hash, block.seqno, block.timeSeconds, Number(hidden), state, json);
          if (jettonOwner) insertJettonWallet.run(jettonOwner, account);
        }
        deleteItems.run(takenUpToId);
        for (const item of queued) insertItem.run(null, JSON.stringify(item));
        db.exec("COMMIT");
      } catch (error) {
        if (db.isTransaction) db.exec("ROLLBACK");
        throw error;
      }
    },

    close: () => db.close(),
  };
}
