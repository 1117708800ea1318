import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { z } from "zod";
import type { PaymentKind } from "../../rails/mobile-money/provider.ts";

const schema = `
  PRAGMA locking_mode = EXCLUSIVE;
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = FULL;
  CREATE TABLE IF NOT EXISTS phones (msisdn TEXT PRIMARY KEY, status TEXT NOT NULL) STRICT;
  CREATE TABLE IF NOT EXISTS payments (
    id INTEGER PRIMARY KEY, reference TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, msisdn TEXT NOT NULL,
    amount INTEGER NOT NULL, status TEXT NOT NULL, body TEXT NOT NULL, callbackUrl TEXT
  ) STRICT;
  CREATE INDEX IF NOT EXISTS payments_by_phone ON payments (msisdn);
`;

const statusAfter = { succeed: "SUCCESSFUL", fail: "FAILED", pending: "PENDING" } as const;
export type Outcome = keyof typeof statusAfter;

const paymentRow = z.object({
  id: z.bigint(),
  reference: z.string(),
  kind: z.enum(["collection", "disbursement"]),
  msisdn: z.string(),
  amount: z.bigint(),
  status: z.enum(statusAfter),
  /** The request as JSON, which a status reply repeats. */
  body: z.string(),
  callbackUrl: z.string().nullable(),
});
export type Payment = z.output<typeof paymentRow>;

export type Store = ReturnType<typeof openStore>;

/** Every write is on disk before it returns. Without a folder, the state is kept in memory. */
export function openStore(dataDir: string | undefined) {
  if (dataDir) mkdirSync(dataDir, { recursive: true });
  const db = new DatabaseSync(dataDir ? join(dataDir, "momo.sqlite") : ":memory:", { readBigInts: true });
  db.exec(schema);
  const insert = db.prepare(`
    INSERT INTO payments (reference, kind, msisdn, amount, body, callbackUrl, status)
    VALUES (:reference, :kind, :msisdn, :amount, :body, :callbackUrl,
      coalesce((SELECT status FROM phones WHERE msisdn = :msisdn), 'SUCCESSFUL'))
    RETURNING *`);
  const select = db.prepare("SELECT * FROM payments WHERE reference = ?");
  const setPhone = db.prepare("INSERT OR REPLACE INTO phones VALUES (?, ?)");
  const settle = db.prepare("UPDATE payments SET status = ? WHERE msisdn = ? AND status = 'PENDING' RETURNING *");
  const sumOf = "SELECT coalesce(sum(amount), 0) AS total FROM payments WHERE status = 'SUCCESSFUL' AND kind = ?";
  const [sumOfAll, sumOfPhone] = [db.prepare(sumOf), db.prepare(`${sumOf} AND msisdn = ?`)];

  return {
    book: (payment: Omit<Payment, "id" | "status">): Payment => paymentRow.parse(insert.get(payment)),

    find: (reference: string): Payment | undefined => paymentRow.optional().parse(select.get(reference)),

    /** Holds for the number's later payments and for those now pending, which it returns. */
    setOutcome(msisdn: string, outcome: Outcome): Payment[] {
      db.exec("BEGIN");
      try {
        setPhone.run(msisdn, statusAfter[outcome]);
        const rows = settle.all(statusAfter[outcome], msisdn);
        db.exec("COMMIT");
        return z.array(paymentRow).parse(rows);
      } finally {
        if (db.isTransaction) db.exec("ROLLBACK");
      }
    },

    moved: (kind: PaymentKind, msisdn?: string): bigint =>
      z.bigint().parse((msisdn ? sumOfPhone.get(kind, msisdn) : sumOfAll.get(kind))?.total),

    close: () => db.close(),
  };
}
