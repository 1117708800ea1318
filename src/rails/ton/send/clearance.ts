import { sql } from "slonik";
import { z } from "zod";
import type { Transaction } from "../../../db/pool.ts";
import { clearPayment } from "../../../runtime/approvals/clearance.ts";
import { closeRejections } from "../../../runtime/approvals/holds.ts";
import type { Limits } from "../../../settings/limits.ts";
import { friendlyAddress } from "../rules/address.ts";
import type { TonNetwork } from "../rules/chain.ts";
import type { Transfer } from "../rules/transfer.ts";
import { type Effects, failTransfer } from "./effects.ts";

export type ClearanceDependencies = { limits: Limits; network: TonNetwork };

/** Anyone can make a jetton with any name, so an operator is shown its master. */
async function masterOf(tx: Transaction, transferId: string): Promise<string> {
  const master = await tx.maybeOneFirst(sql.type(z.object({ master: z.string() }))`
    SELECT master FROM jetton_returns WHERE transfer_id = ${transferId}`);
  return master ?? "JETTON";
}

/** Says whether the transfer may be signed, and otherwise holds it for an approval. */
export async function clearTransfer(
  tx: Transaction,
  deps: ClearanceDependencies,
  transfer: Transfer,
): Promise<boolean> {
  const { id, workflowId, dealId, purpose, asset, destination, memo, amountNano } = transfer;
  // These go between our own wallets. Any other purpose, a new one too, has to pass.
  if (purpose === "sweep" || purpose === "topUp") return true;
  if (destination === null) return false;
  return clearPayment(tx, deps.limits, {
    id,
    workflowId,
    // The id of a withdrawal's transfer ends in the withdrawal's own.
    subject: dealId ? { type: "deal", id: dealId } : { type: "treasury", id: id.slice(id.lastIndexOf(":") + 1) },
    purpose,
    asset: asset === "JETTON" ? await masterOf(tx, id) : asset,
    amount: amountNano,
    destination: friendlyAddress(destination, deps.network),
    memo,
  });
}

/** Gives up those of the platform's own transfers that an operator has rejected, and returns the others. */
export async function failRejected(tx: Transaction, transfers: Transfer[], effects: Effects): Promise<Transfer[]> {
  const rejected = transfers.filter(({ approval }) => approval === "rejected");
  for (const transfer of rejected) {
    await failTransfer(tx, transfer, { key: "rejected", reason: "an operator rejected it" }, effects);
  }
  await closeRejections(
    tx,
    rejected.map(({ id }) => id),
  );
  return transfers.filter((transfer) => !rejected.includes(transfer));
}
