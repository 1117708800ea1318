import { HoldfastError } from "../errors.ts";
import type { Transfer } from "../ton/transfer.ts";
import { type Cause, type Decision, record } from "./decision.ts";
import type { Actor } from "./messages.ts";
import { hasEnded } from "./model.ts";

export type AddressField = "payoutAddress" | "refundAddress";

/** The address without which a transfer cannot be sent, if there is one. */
export function missingAddress(transfers: readonly Transfer[]): AddressField | null {
  const homeless = transfers.filter(({ destination }) => destination === null);
  if (homeless.length === 0) return null;
  return homeless.some(({ purpose }) => purpose === "payout") ? "payoutAddress" : "refundAddress";
}

function fieldFor(decision: Decision, role: Actor["role"]): AddressField {
  if (role !== "operator") return role === "owner" ? "payoutAddress" : "refundAddress";
  const missing = missingAddress(decision.transfers);
  if (missing) return missing;
  throw new HoldfastError(
    "INVALID_STATE",
    "An operator may set only an address that the deal waits for; it waits for none.",
  );
}

export function setAddress(decision: Decision, address: string, cause: Cause & { actor: Actor }): void {
  const { deal } = decision;
  const field = fieldFor(decision, cause.actor.role);
  const goesThere = ({ purpose }: Transfer) =>
    field === "payoutAddress" ? purpose === "payout" : purpose === "refund" || purpose === "return";
  const affected = decision.transfers.filter(goesThere);

  // A return to its own sender was never a transfer to the refund address.
  if (
    affected.some(({ signed, purpose, destination }) => signed && (purpose !== "return" || destination === deal[field]))
  ) {
    throw new HoldfastError("INVALID_STATE", `${field} can no longer change: a transfer to it has been signed.`);
  }
  if (hasEnded(deal) && affected.every(({ signed }) => signed)) {
    throw new HoldfastError("INVALID_STATE", `The deal is ${deal.status} and has nothing left to send to ${field}.`);
  }

  const previous = deal[field];
  deal[field] = address;
  decision.transfers = decision.transfers.map((transfer) =>
    goesThere(transfer) && !transfer.signed ? { ...transfer, destination: address } : transfer,
  );
  record(decision, "addressSet", { cause, data: { field, address, previous } });
}
