import { z } from "zod";
import type { PaymentKind } from "../../rails/mobile-money/provider.ts";
import { inTransaction, openDatabase, statementTags } from "./database.ts";
import { type ProviderName, providerName } from "./settings.ts";

const OPENING_FLOAT = 1_000_000_000_000n;

export const statusAfter = { succeed: "SUCCESSFUL", fail: "FAILED", pending: "PENDING", refuse: "REFUSED" } as const;
export type Outcome = keyof typeof statusAfter;

const phoneRow = z.object({
  status: z.enum(statusAfter),
  reason: z.string().nullable(),
  afterSeconds: z.number().nullable(),
});
/** How a number's payments end. */
export type Phone = z.output<typeof phoneRow>;

const paymentRow = z.object({
  id: z.bigint(),
  provider: providerName,
  reference: z.string(),
  kind: z.enum(["collection", "disbursement"]),
  msisdn: z.string(),
  amount: z.bigint(),
  status: z.enum(["SUCCESSFUL", "FAILED", "PENDING"]),
  reason: z.string().nullable(),
  /** The request as JSON, which a status reply may repeat. */
  body: z.string(),
  callbackUrl: z.string().nullable(),
});
const paymentRows = z.array(paymentRow);
export type Payment = z.output<typeof paymentRow>;
export type Order = Omit<Payment, "id" | "status" | "reason">;

/** The columns of a payment that is to end as the number says. */
function ending({ status, reason, afterSeconds }: Phone) {
  const endsAs = status === "REFUSED" ? "FAILED" : status;
  if (!afterSeconds || endsAs === "PENDING") return { status: endsAs, reason, endsAs: null, endsAt: null };
  return { status: "PENDING", reason, endsAs, endsAt: BigInt(Math.round(Date.now() + afterSeconds * 1000)) };
}

export type Store = ReturnType<typeof openStore>;

/** The phones, payments and floats of both providers. */
export function openStore(dataDir: string | undefined) {
  const db = openDatabase(dataDir);
  const statements = statementTags(db);
  const insert = db.prepare(`
    INSERT INTO payments (provider, reference, kind, msisdn, amount, body, callbackUrl, status, reason, endsAs, endsAt)
    VALUES (:provider, :reference, :kind, :msisdn, :amount, :body, :callbackUrl, :status, :reason, :endsAs, :endsAt)
    RETURNING *`);
  const redirect = db.prepare(`
    UPDATE payments SET status = :status, reason = :reason, endsAs = :endsAs, endsAt = :endsAt
    WHERE msisdn = :msisdn AND status = 'PENDING' RETURNING *`);
  const sum = db.prepare(
    "SELECT coalesce(sum(amount), 0) AS total FROM payments WHERE provider = ? AND kind = ? AND status = ?",
  );
  const total = (provider: ProviderName, kind: PaymentKind, status = "SUCCESSFUL") =>
    z.bigint().parse(sum.get(provider, kind, status)?.total);

  /** MTN keeps what it collects in a wallet of its own. A pending payout has already left the float. */
  const floatChange = (provider: ProviderName) =>
    (provider === "airtel" ? total(provider, "collection") : 0n) -
    total(provider, "disbursement") -
    total(provider, "disbursement", "PENDING");

  return {
    book: (order: Order, phone: Phone): Payment => paymentRow.parse(insert.get({ ...order, ...ending(phone) })),

    find: (provider: ProviderName, reference: string): Payment | undefined =>
      paymentRow
        .optional()
        .parse(statements.get`SELECT * FROM payments WHERE reference = ${reference} AND provider = ${provider}`),

    paymentsOf: (msisdn: string): Payment[] =>
      paymentRows.parse(statements.all`SELECT * FROM payments WHERE msisdn = ${msisdn} ORDER BY id`),

    phone: (msisdn: string): Phone =>
      phoneRow
        .default({ status: "SUCCESSFUL", reason: null, afterSeconds: null })
        .parse(statements.get`SELECT * FROM phones WHERE msisdn = ${msisdn}`),

    /** Holds for the number's later payments and for those now pending, which it returns. */
    setPhone: (msisdn: string, phone: Phone): Payment[] =>
      inTransaction(db, () => {
        statements.run`INSERT OR REPLACE INTO phones VALUES (${msisdn}, ${phone.status}, ${phone.reason}, ${phone.afterSeconds})`;
        return paymentRows.parse(redirect.all({ msisdn, ...ending(phone) }));
      }),

    /** Ends the payments whose time has come, and returns them. */
    endDue: (): Payment[] =>
      paymentRows.parse(statements.all`
        UPDATE payments SET status = endsAs WHERE status = 'PENDING' AND endsAt <= ${BigInt(Date.now())} RETURNING *`),

    hasten(seconds: number): void {
      statements.run`UPDATE payments SET endsAt = endsAt - ${BigInt(Math.round(seconds * 1000))} WHERE status = 'PENDING'`;
    },

    /** The money stays moved, and the references are free to be paid again. */
    forget(msisdn: string): void {
      statements.run`
        UPDATE payments SET forgotten = 1, reference = reference || ' forgotten ' || id
        WHERE msisdn = ${msisdn} AND NOT forgotten`;
    },

    collected: (provider: ProviderName): bigint => total(provider, "collection"),

    /** What payouts are made from. */
    float(provider: ProviderName): bigint {
      const opening = statements.get`SELECT opening FROM floats WHERE provider = ${provider}`?.opening;
      return z.bigint().default(OPENING_FLOAT).parse(opening) + floatChange(provider);
    },

    setFloat(provider: ProviderName, balance: bigint): void {
      statements.run`INSERT OR REPLACE INTO floats VALUES (${provider}, ${balance - floatChange(provider)})`;
    },

    close: () => db.close(),
  };
}
