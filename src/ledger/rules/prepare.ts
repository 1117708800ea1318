import { HoldfastError } from "../../common/errors.ts";
import { parseInput } from "../../common/input.ts";
import { MAX_AMOUNT } from "../../common/money/amounts.ts";
import type { EntryDraft, ReleaseOperation } from "../operations.ts";
import { serviceAccount } from "../service-accounts.ts";
import { holdIdOf, transferFingerprint, txRefOf } from "./keys.ts";
import type { Hold, Operation, Origin, Transfer } from "./model.ts";
import { MAX_ENTRIES, operationSchemas } from "./schemas.ts";

/** `originalCreatedAt` is there when the transfer that this one reverses has been read. */
export type PreparedTransfer = Transfer & { txRef: string; fingerprint: string; originalCreatedAt?: Date };
export type PreparedHold = Hold & { id: string };
/** `account` tells the group commit which lock the release may wait for. */
export type PreparedRelease = ReleaseOperation & { account?: string };
export type Prepared = PreparedTransfer | PreparedHold | PreparedRelease;

/** What an entry adds to its account's balance. */
export function signedAmount(entry: EntryDraft): bigint {
  return (entry.credit ?? 0n) - (entry.debit ?? 0n);
}

export function accountsOf(transfer: Transfer): string[] {
  return [...transfer.entries, ...(transfer.pins ?? []), ...(transfer.guards ?? [])].map((part) => part.account);
}

export function checkOwnership(origin: Origin, account: string): void {
  if ((origin === "service") === (serviceAccount(account) !== undefined)) return;
  const problem = origin === "service" ? "is not one of the service's" : "belongs to the service and can only be read";
  throw new HoldfastError("BOOK_VIOLATION", `Account ${account} ${problem}`);
}

function checkAmount(amount: bigint): void {
  if (amount > MAX_AMOUNT) throw new HoldfastError("AMOUNT_OVERFLOW", `An amount may be at most ${MAX_AMOUNT}`);
}

function checkEntries(entries: readonly EntryDraft[]): void {
  if (entries.length > MAX_ENTRIES) {
    throw new HoldfastError("LIMIT_EXCEEDED", `A transfer has at most ${MAX_ENTRIES} entries, not ${entries.length}`);
  }
  const totals = new Map<string, { debits: bigint; credits: bigint }>();
  const holds = new Set<string>();
  for (const { asset, debit = 0n, credit = 0n, hold } of entries) {
    checkAmount(debit + credit);
    const { debits, credits } = totals.get(asset) ?? { debits: 0n, credits: 0n };
    totals.set(asset, { debits: debits + debit, credits: credits + credit });
    if (hold === undefined) continue;
    if (holds.has(hold)) throw new HoldfastError("INVALID_INPUT", `Only one entry can capture hold ${hold}`);
    holds.add(hold);
  }
  for (const [asset, { debits, credits }] of totals) {
    if (debits !== credits) {
      throw new HoldfastError("UNBALANCED", `Debits of ${debits} and credits of ${credits} in ${asset} must be equal`);
    }
  }
}

export function prepareTransfer(origin: Origin, transfer: Transfer): PreparedTransfer {
  checkEntries(transfer.entries);
  for (const account of accountsOf(transfer)) checkOwnership(origin, account);
  return { ...transfer, txRef: txRefOf(origin, transfer.key), fingerprint: transferFingerprint(transfer) };
}

export function prepareHold(origin: Origin, hold: Hold): PreparedHold {
  checkAmount(hold.amount);
  checkOwnership(origin, hold.account);
  return { ...hold, id: holdIdOf(origin, hold.key) };
}

/** Makes every check that needs no stored state, and works out the ids. Throws the refusal. */
export function prepare(origin: Origin, input: Operation): Prepared {
  const operation: Operation = parseInput(operationSchemas[origin], input);
  if (operation.kind === "release") return operation;
  return operation.kind === "hold" ? prepareHold(origin, operation) : prepareTransfer(origin, operation);
}
