import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { uuidInput } from "../common/input.ts";
import { fingerprintOf } from "../common/json.ts";
import type { Queryable, Transaction } from "../db/pool.ts";
import type { EntryDraft } from "../ledger/operations.ts";
import { post } from "../ledger/service.ts";
import { audit } from "../runtime/controls/audit.ts";
import { enterGate, type OperatorAction } from "../runtime/controls/gate.ts";
import { markForSweep } from "./sweep.ts";

export type Adjustment = OperatorAction & { key: string; entries: Omit<EntryDraft, "type" | "hold">[] };

/** The service's accounts open on first use, so a mistyped name would take the money and hide it. */
async function assertOpened(tx: Transaction, accounts: string[]): Promise<void> {
  const unknown = await tx.maybeOneFirst(sql.type(z.object({ name: z.string() }))`
    SELECT name FROM unnest(${sql.array(accounts, "text")}) AS name
    WHERE NOT EXISTS (SELECT FROM ledger_accounts WHERE id = name COLLATE "C") LIMIT 1`);
  if (unknown !== null) throw new HoldfastError("NOT_FOUND", `entries: there is no account ${unknown}.`);
}

/** An ordinary balanced transfer in one of the service's books. It obeys floors, holds and freezes. */
export function adjust(db: Queryable, adjustment: Adjustment): Promise<{ txRef: string; createdAt: Date }> {
  const { key, entries, actor, reason } = adjustment;
  const accounts = entries.map(({ account }) => account);
  return db.transaction(async (tx) => {
    await enterGate(tx);
    await assertOpened(tx, accounts);
    await markForSweep(
      tx,
      accounts.flatMap((account) => uuidInput.safeParse(account.split(":")[1]).data ?? []),
    );
    // Hashed, so that the longest key still fits behind its prefix.
    const transfer = { key: `adjustment:${fingerprintOf(key)}`, type: "ADJUSTMENT", description: reason, entries };
    const [outcome] = await post(tx, [{ kind: "transfer", ...transfer }], { origin: "service" });
    if (!outcome || outcome.status === "skipped") throw new TypeError("A lone transfer is accepted or refused");
    if (outcome.status === "refused") {
      throw new HoldfastError(
        outcome.refusal.code,
        outcome.refusal.message.replace(transfer.key, () => key),
      );
    }
    if (outcome.status === "applied") {
      const subject = { type: "transfer", id: outcome.id } as const;
      await audit(tx, [{ actor, action: "ledger.adjusted", subject, reason, data: { key, entries } }]);
    }
    return { txRef: outcome.id, createdAt: outcome.at };
  });
}
