import { HoldfastError } from "../../common/errors.ts";
import type { EntryDraft } from "../operations.ts";
import { checkChange, checkUsable } from "./accounts.ts";
import type { Accepted, Origin } from "./model.ts";
import { checkOwnership, type PreparedHold } from "./prepare.ts";
import type { HoldState, WorkingSet } from "./working-set.ts";

function replayHold(first: HoldState, again: PreparedHold): Accepted {
  const isSame =
    first.account === again.account &&
    first.asset === again.asset &&
    first.amount === again.amount &&
    first.expiresAt?.getTime() === again.expiresAt?.getTime();
  if (!isSame) {
    throw new HoldfastError("IDEMPOTENCY_CONFLICT", `Key ${again.key} was used for a different hold. Use a new key`);
  }
  return { status: "replayed", id: first.id, at: first.createdAt };
}

export function placeHold(set: WorkingSet, operation: PreparedHold): Accepted {
  const { id, key, account, asset, amount, expiresAt = null } = operation;
  const first = set.holds.get(id);
  if (first) return replayHold(first, operation);

  if (expiresAt && expiresAt <= set.now) {
    throw new HoldfastError("INVALID_INPUT", `expiresAt: must be after the present, ${set.now.toISOString()}`);
  }
  const balance = set.balance(account, asset);
  checkUsable(set.account(account), asset);
  checkChange(set.account(account), balance, { ledger: balance.ledger, held: balance.held + amount });

  const createdAt = set.change([balance]) ?? set.now;
  const times = { createdAt, expiresAt, endedAt: null };
  const hold: HoldState = { id, key, account, asset, amount, captured: 0n, status: "open", ...times };
  balance.held += amount;
  set.holds.set(id, hold);
  set.changes.placedHolds.add(hold);
  return { status: "applied", id, at: createdAt };
}

function checkOpen(hold: HoldState): void {
  if (hold.status !== "open") {
    throw new HoldfastError("INVALID_STATE", `Hold ${hold.id} is already ${hold.status}, and a hold ends once`);
  }
}

/** The hold that this debit may capture. */
export function capturableHold(set: WorkingSet, id: string, { account, asset, debit = 0n }: EntryDraft): HoldState {
  const hold = set.hold(id);
  if (hold.account !== account || hold.asset !== asset) {
    throw new HoldfastError("INVALID_INPUT", `Hold ${id} is not on account ${account} in ${asset}`);
  }
  checkOpen(hold);
  if (debit > hold.amount) {
    throw new HoldfastError("INVALID_INPUT", `Hold ${id} reserves ${hold.amount}, less than the debit of ${debit}`);
  }
  return hold;
}

/** Frees the whole hold. With nothing captured, that is a release. */
export function endHold(set: WorkingSet, hold: HoldState, captured: bigint): void {
  const balance = set.balance(hold.account, hold.asset);
  balance.held -= hold.amount;
  hold.status = captured > 0n ? "captured" : "released";
  hold.captured = captured;
  hold.endedAt = set.change([balance]) ?? set.now;
  if (!set.changes.placedHolds.has(hold)) set.changes.endedHolds.push(hold);
}

export function releaseHold(set: WorkingSet, origin: Origin, id: string): Accepted {
  const hold = set.hold(id);
  checkOwnership(origin, hold.account);
  if (hold.status === "released" && hold.endedAt) return { status: "replayed", id, at: hold.endedAt };
  checkOpen(hold);
  endHold(set, hold, 0n);
  return { status: "applied", id, at: hold.endedAt ?? set.now };
}
