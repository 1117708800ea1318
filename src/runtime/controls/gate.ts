import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import type { Database, Transaction } from "../../db/pool.ts";
import { prepared } from "../../db/prepared.ts";
import { setServiceAccountFrozen } from "../../ledger/service.ts";
import { wakeBlockedWorkflows } from "../wakeups/wakeups.ts";
import type { AuditActor } from "./actor.ts";
import { audit } from "./audit.ts";

const gateRow = z.object({ paused: z.boolean() });

/**
 * Call this before any other lock in a transaction that acts on freezes or on the pause. Until the commit no freeze
 * can begin or end and no pause can end, so a workflow that finds itself blocked is sure to be woken.
 */
export async function enterGate(tx: Transaction): Promise<{ paused: boolean }> {
  return tx.one(prepared(gateRow)`SELECT enter_payment_gate() AS paused`);
}

function changeGate(db: Database, change: (tx: Transaction) => Promise<void>): Promise<void> {
  return db.transaction(async (tx) => {
    await tx.query(sql.unsafe`SELECT pg_advisory_xact_lock(hashtext(holdfast_scoped('holdfast.payment_gate')))`);
    await change(tx);
    await wakeBlockedWorkflows(tx);
  });
}

export type OperatorAction = { actor: AuditActor; reason: string };

const payments = { type: "payments", id: "outgoing" } as const;

/** Stops new outgoing payments on both rails. A `cause` pauses only once; the result says whether this call did. */
export async function pausePayments(tx: Transaction, pause: OperatorAction & { cause?: string }): Promise<boolean> {
  const { actor, reason, cause = null } = pause;
  const { rowCount } = await tx.query(sql.unsafe`
    INSERT INTO payment_pauses (cause, reason) VALUES (${cause}, ${reason}) ON CONFLICT (cause) DO NOTHING`);
  if (rowCount === 0) return false;
  await audit(tx, [{ actor, action: "payments.paused", subject: payments, reason }]);
  return true;
}

export function resumePayments(db: Database, { actor, reason }: OperatorAction): Promise<void> {
  return changeGate(db, async (tx) => {
    const { rowCount } = await tx.query(sql.unsafe`UPDATE payment_pauses SET ended_at = now() WHERE ended_at IS NULL`);
    if (rowCount === 0) throw new HoldfastError("INVALID_STATE", "Payments are not paused.");
    await audit(tx, [{ actor, action: "payments.resumed", subject: payments, reason }]);
  });
}

export function setFrozen(db: Database, accountId: string, frozen: boolean, action: OperatorAction): Promise<void> {
  return changeGate(db, async (tx) => {
    await setServiceAccountFrozen(tx, accountId, frozen);
    const subject = { type: "account", id: accountId } as const;
    await audit(tx, [{ ...action, action: frozen ? "account.frozen" : "account.unfrozen", subject }]);
  });
}
