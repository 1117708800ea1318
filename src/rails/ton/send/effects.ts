import { formatAmount } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import type { ServiceOperation } from "../../../ledger/operations.ts";
import { postForService } from "../../../ledger/service.ts";
import { alert, type OutboxEvent } from "../../../runtime/outbox/events.ts";
import { addEvents } from "../../../runtime/outbox/store.ts";
import { workflowIdOf } from "../../../runtime/temporal/names.ts";
import { type Wakeup, wake } from "../../../runtime/wakeups/wakeups.ts";
import { holdIdOf, isOnHold, type Transfer } from "../rules/transfer.ts";
import { updateTransfers } from "./transfer-store.ts";

/** Gathered through a database transaction and written at its end, so that the ledger's locks are taken once and last. */
export type Effects = { operations: ServiceOperation[]; notices: OutboxEvent[]; wakes: Wakeup[] };

export function noEffects(): Effects {
  return { operations: [], notices: [], wakes: [] };
}

export async function writeEffects(tx: Transaction, effects: Effects): Promise<void> {
  await addEvents(tx, effects.notices);
  await wake(tx, effects.wakes);
  await postForService(tx, effects.operations);
}

export type Failure = { key: string; reason: string };

export function unknownMessageFailure(txHash: string): Failure {
  return { key: txHash, reason: "an unknown message left its wallet" };
}

/** A customer's coins stay on hold until an operator retries. The platform's own transfer is given up. */
export async function failTransfer(
  tx: Transaction,
  transfer: Transfer,
  { key, reason }: Failure,
  effects: Effects,
): Promise<void> {
  const { id, dealId, purpose, asset, amountNano } = transfer;
  await updateTransfers(tx, [{ ...transfer, status: "failed", failure: reason, lacksGas: false }]);
  if (isOnHold(transfer) && purpose === "withdrawal")
    effects.operations.push({ kind: "release", hold: holdIdOf(transfer) });
  if (purpose === "topUp" && dealId !== null) effects.wakes.push(workflowIdOf("deal", dealId));
  effects.wakes.push({ workflowId: transfer.workflowId, signal: "transferFailed" });
  const message = `The ${purpose} of ${formatAmount(amountNano, asset)} was not paid: ${reason}.`;
  effects.notices.push(
    alert("transfer_failed", `${id}:${key}`, { message, transferId: id, dealId, asset, amountNano }),
  );
}
