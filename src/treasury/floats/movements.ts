import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { fingerprintOf } from "../../common/json.ts";
import { formatAmount } from "../../common/money/format.ts";
import { type Page, type PageRequest, toPage } from "../../common/paging.ts";
import type { Queryable, Transaction } from "../../db/pool.ts";
import { entriesIn } from "../../ledger/operations.ts";
import { post, serviceBalance } from "../../ledger/service.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { audit } from "../../runtime/controls/audit.ts";
import { enterGate, type OperatorAction } from "../../runtime/controls/gate.ts";
import { type MovementView, movementView } from "../rules/floats.ts";

export type Movement = Pick<MovementView, "provider" | "kind"> & { amount: bigint };

const { debit, credit } = entriesIn("UGX");
const { external, platform } = matchAccounts;

const bookings = {
  floatIn: { type: "FLOAT_IN", from: external, to: platform, action: "float.put_in" },
  revenueOut: { type: "REVENUE_OUT", from: platform, to: external, action: "float.revenue_taken_out" },
} as const;

export function entriesOfMovement({ kind, amount }: Movement) {
  return [...debit(bookings[kind].from, amount), ...credit(bookings[kind].to, amount)];
}

/** After the transfer, whose lock on the account keeps two of them from sharing one balance. */
async function assertWasOurs(tx: Transaction, amount: bigint): Promise<void> {
  const { ledger } = await serviceBalance(tx, platform, "UGX");
  if (ledger >= 0n) return;
  throw new HoldfastError(
    "INSUFFICIENT_FUNDS",
    `amount: ${formatAmount(amount, "UGX")} is more than the platform's own ${formatAmount(ledger + amount, "UGX")}; ` +
      "the rest is players' money. If it went to the other provider, first record it there as float put in.",
  );
}

/** Books what an operator has done in a provider's portal. Nothing is sent. */
export function recordMovement(
  db: Queryable,
  request: Movement & OperatorAction & { key: string },
): Promise<MovementView> {
  const { provider, kind, amount, key, actor, reason } = request;
  const { type, action } = bookings[kind];
  const transfer = {
    // Hashed, so that the longest key still fits behind its prefix.
    key: `float:${fingerprintOf(key)}`,
    type,
    description: reason,
    reference: { type: "float", id: provider },
    entries: entriesOfMovement(request),
  };
  return db.transaction(async (tx) => {
    await enterGate(tx);
    const [outcome] = await post(tx, [{ kind: "transfer", ...transfer }], { origin: "service" });
    if (!outcome || outcome.status === "skipped") throw new TypeError("A lone transfer is accepted or refused");
    if (outcome.status === "refused") {
      const { code, message } = outcome.refusal;
      throw new HoldfastError(
        code,
        message.replace(transfer.key, () => key),
      );
    }
    if (outcome.status === "applied") {
      if (kind === "revenueOut") await assertWasOurs(tx, amount);
      await tx.query(sql.unsafe`
        INSERT INTO momo_float_movements (id, provider, kind, amount, reason, created_at)
        VALUES (${outcome.id}, ${provider}, ${kind}, ${amount}, ${reason}, ${outcome.at.toISOString()})`);
      const subject = { type: "transfer", id: outcome.id } as const;
      await audit(tx, [{ actor, action, subject, reason, data: { key, provider, amount } }]);
    }
    return { txRef: outcome.id, provider, kind, amount: `${amount}`, reason, createdAt: outcome.at.toISOString() };
  });
}

export async function listMovements(db: Queryable, { limit, cursor }: PageRequest): Promise<Page<MovementView>> {
  const row = movementView.extend({ position: z.bigint(), createdAt: z.date().transform((at) => at.toISOString()) });
  const rows = await db.any(sql.type(row)`
    SELECT id AS tx_ref, position, provider, kind, amount::text, reason, created_at FROM momo_float_movements
    WHERE ${cursor === undefined ? sql.fragment`true` : sql.fragment`position < ${cursor}`}
    ORDER BY position DESC LIMIT ${limit + 1}`);
  return toPage(rows, limit, ({ position }) => position);
}
