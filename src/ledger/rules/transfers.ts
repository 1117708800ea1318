import { HoldfastError } from "../../common/errors.ts";
import { checkChange, checkUsable } from "./accounts.ts";
import { capturableHold, endHold } from "./holds.ts";
import type { Accepted } from "./model.ts";
import { accountsOf, type PreparedTransfer, signedAmount } from "./prepare.ts";
import type { BalanceState, WorkingSet } from "./working-set.ts";

function checkReversible(set: WorkingSet, txRef: string, mirroredAt?: Date): void {
  const original = set.transfers.get(txRef);
  // The one that was mirrored may have been rolled back since, and its key used again.
  if (!original || (mirroredAt && mirroredAt.getTime() !== original.createdAt.getTime())) {
    throw new HoldfastError("NOT_FOUND", `Transfer ${txRef} does not exist`);
  }
  if (original.reversed) throw new HoldfastError("INVALID_STATE", `Transfer ${txRef} has already been reversed`);
}

function checkOneBook(set: WorkingSet, transfer: PreparedTransfer): void {
  const [first, ...others] = accountsOf(transfer).map((id) => set.account(id));
  const stranger = others.find((account) => account.book !== first?.book);
  if (first && stranger) {
    throw new HoldfastError(
      "BOOK_VIOLATION",
      `A transfer stays in one book, but ${first.id} is in ${first.book} and ${stranger.id} is in ${stranger.book}`,
    );
  }
}

function checkConditions(set: WorkingSet, { pins = [], guards = [] }: PreparedTransfer): void {
  for (const pin of pins) {
    const { id, snapshot, version } = set.account(pin.account);
    if (snapshot !== pin.snapshot) {
      throw new HoldfastError(
        "ACCOUNT_VERSION_MISMATCH",
        `Account ${id} is at version ${version}, which is not the pinned one. Read it again`,
      );
    }
  }
  for (const { account, asset, balance } of guards) {
    const { ledger, held } = set.balance(account, asset);
    if (ledger - held !== balance) {
      throw new HoldfastError(
        "BALANCE_CONFLICT",
        `Account ${account} has ${ledger - held} available in ${asset}, not the guarded ${balance}. Read it and try again`,
      );
    }
  }
}

function checkNetEffect(set: WorkingSet, { entries, alreadyMoved }: PreparedTransfer): void {
  const results = new Map<BalanceState, { ledger: bigint; held: bigint }>();
  for (const entry of entries) {
    checkUsable(set.account(entry.account), entry.asset, { passesFreeze: alreadyMoved });
    const balance = set.balance(entry.account, entry.asset);
    const { ledger, held } = results.get(balance) ?? balance;
    const freed = entry.hold ? capturableHold(set, entry.hold, entry).amount : 0n;
    results.set(balance, { ledger: ledger + signedAmount(entry), held: held - freed });
  }
  for (const [balance, after] of results) checkChange(set.account(balance.account), balance, after);
}

function recordEntries(set: WorkingSet, { entries, type }: PreparedTransfer, transfer: number, notBefore?: Date): void {
  for (const entry of entries) {
    set.balance(entry.account, entry.asset).ledger += signedAmount(entry);
    if (entry.hold) endHold(set, set.hold(entry.hold), -signedAmount(entry));
  }
  for (const [place, entry] of entries.entries()) {
    const balance = set.balance(entry.account, entry.asset);
    balance.lastTransfer = transfer;
    balance.lastPlace = place;
    set.changes.postings.push({
      transfer,
      notBefore,
      place,
      amount: `${signedAmount(entry)}`,
      balanceAfter: `${balance.ledger}`,
      version: set.account(entry.account).version,
      account: entry.account,
      asset: entry.asset,
      type: entry.type === type ? undefined : entry.type,
      hold: entry.hold,
    });
  }
}

/** Returns the transfer's time. */
function record(set: WorkingSet, transfer: PreparedTransfer): Date {
  const { txRef, fingerprint, key, type, description, metadata, reference, reverses } = transfer;
  const withVersion = <T extends { account: string }>(part: T) => ({
    ...part,
    version: set.account(part.account).version,
  });
  const pins = transfer.pins?.map(withVersion) ?? [];
  const guards = transfer.guards?.map((guard) => withVersion({ ...guard, balance: `${guard.balance}` })) ?? [];
  const place = set.changes.transfers.length;
  const notBefore = set.change(transfer.entries.map((entry) => set.balance(entry.account, entry.asset)));
  const createdAt = notBefore ?? set.now;
  set.changes.transfers.push({
    place,
    notBefore,
    txRef,
    entryCount: transfer.entries.length,
    fingerprint,
    key,
    type,
    description,
    metadata,
    conditions: pins.length + guards.length > 0 ? { pins, guards } : undefined,
    reverses,
    reference,
  });
  recordEntries(set, transfer, place, notBefore);
  set.transfers.set(txRef, { txRef, fingerprint, createdAt, reversed: false });
  const original = reverses && set.transfers.get(reverses);
  if (original) original.reversed = true;
  return createdAt;
}

/** Every check comes before the first change, so a refusal leaves the working set as it was. */
export function applyTransfer(set: WorkingSet, transfer: PreparedTransfer): Accepted {
  const first = set.transfers.get(transfer.txRef);
  if (first?.fingerprint === transfer.fingerprint) return { status: "replayed", id: first.txRef, at: first.createdAt };
  if (first) {
    throw new HoldfastError(
      "IDEMPOTENCY_CONFLICT",
      `Key ${transfer.key} was used for transfer ${first.txRef}, which has other content. Use a new key`,
    );
  }
  if (transfer.reverses) checkReversible(set, transfer.reverses, transfer.originalCreatedAt);
  checkOneBook(set, transfer);
  checkConditions(set, transfer);
  checkNetEffect(set, transfer);
  return { status: "applied", id: transfer.txRef, at: record(set, transfer) };
}
