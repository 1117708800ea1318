import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";

/** Each runs once, in order. The first is what release 0.1.0 made, with no version number. */
const migrations = [
  `CREATE TABLE IF NOT EXISTS phones (msisdn TEXT PRIMARY KEY, status TEXT NOT NULL) STRICT;
   CREATE TABLE IF NOT EXISTS payments (
     id INTEGER PRIMARY KEY, reference TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, msisdn TEXT NOT NULL,
     amount INTEGER NOT NULL, status TEXT NOT NULL, body TEXT NOT NULL, callbackUrl TEXT
   ) STRICT;
   CREATE INDEX IF NOT EXISTS payments_by_phone ON payments (msisdn);`,

  `ALTER TABLE phones ADD reason TEXT;
   ALTER TABLE phones ADD afterSeconds REAL;
   ALTER TABLE payments ADD provider TEXT NOT NULL DEFAULT 'mtn';
   ALTER TABLE payments ADD reason TEXT;
   ALTER TABLE payments ADD endsAs TEXT;
   ALTER TABLE payments ADD endsAt INTEGER;
   ALTER TABLE payments ADD forgotten INTEGER NOT NULL DEFAULT 0;
   CREATE INDEX payments_due ON payments (endsAt) WHERE status = 'PENDING';
   CREATE INDEX payments_by_wallet ON payments (provider, kind, status, amount);
   CREATE TABLE floats (provider TEXT PRIMARY KEY, opening INTEGER NOT NULL) STRICT;`,
];

export function inTransaction<T>(db: DatabaseSync, work: () => T): T {
  db.exec("BEGIN");
  try {
    const result = work();
    db.exec("COMMIT");
    return result;
  } finally {
    if (db.isTransaction) db.exec("ROLLBACK");
  }
}

/** Every write is on disk before it returns. Without a folder, the state is kept in memory. */
export function openDatabase(dataDir: string | undefined): DatabaseSync {
  if (dataDir) mkdirSync(dataDir, { recursive: true });
  const db = new DatabaseSync(dataDir ? join(dataDir, "momo.sqlite") : ":memory:", { readBigInts: true });
  db.exec("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;");
  const version = Number(db.prepare("PRAGMA user_version").get()?.user_version);
  for (const [index, sql] of migrations.entries()) {
    if (index >= version) inTransaction(db, () => db.exec(`${sql} PRAGMA user_version = ${index + 1};`));
  }
  return db;
}

/** Template tags that prepare each statement once. Node's own tag store keeps the file locked after `close`. */
export function statementTags(db: DatabaseSync) {
  const prepared = new Map<TemplateStringsArray, StatementSync>();
  const tag =
    <T>(execute: (statement: StatementSync, values: SQLInputValue[]) => T) =>
    (strings: TemplateStringsArray, ...values: SQLInputValue[]) => {
      const statement = prepared.get(strings) ?? db.prepare(strings.join("?"));
      prepared.set(strings, statement);
      return execute(statement, values);
    };
  return {
    get: tag((statement, values) => statement.get(...values)),
    all: tag((statement, values) => statement.all(...values)),
    run: tag((statement, values) => statement.run(...values)),
  };
}
