import { v5 as uuidV5 } from "uuid";
import { formatAmount } from "../common/money/format.ts";

/** Exactly one of `debit` and `credit` is set, and it is positive. */
export type EntryDraft = {
  account: string;
  asset: string;
  debit?: bigint;
  credit?: bigint;
  /** The entry's own type. It defaults to the transfer's. */
  type?: string;
  /** On a debit: the id of a hold to capture. What the entry does not take is freed. */
  hold?: string;
};

export type TransferOperation = {
  kind: "transfer";
  key: string;
  type: string;
  entries: EntryDraft[];
  description?: string;
  /** The business object behind the transfer. With type `deal`, the id also shows as `ledger_entries.deal_id`. */
  reference?: { type: string; id: string };
  /** The money has already moved on the chain or at the provider, so a freeze does not stop its booking. */
  alreadyMoved?: boolean;
};

export type HoldOperation = { kind: "hold"; key: string; account: string; asset: string; amount: bigint };

export type ReleaseOperation = { kind: "release"; hold: string };

/** What the service's own domains ask of the ledger. */
export type ServiceOperation = TransferOperation | HoldOperation | ReleaseOperation;

const SERVICE_HOLD_NAMESPACE = "7f1d0c52-93a4-4d0b-8a57-6c2f4be1e903";

/** The id of the hold that the service places under this key, known before it is placed. */
export function serviceHoldId(key: string): string {
  return uuidV5(key, SERVICE_HOLD_NAMESPACE);
}

/** Builders of entries in one asset. An amount of zero gives no entry, so spread the result. */
export function entriesIn(asset: string) {
  type Extra = Pick<EntryDraft, "type" | "hold">;
  return {
    debit: (account: string, amount: bigint, extra?: Extra): EntryDraft[] =>
      amount === 0n ? [] : [{ account, asset, debit: amount, ...extra }],
    credit: (account: string, amount: bigint, extra?: Extra): EntryDraft[] =>
      amount === 0n ? [] : [{ account, asset, credit: amount, ...extra }],
  };
}

/**
 * One line for people, such as `ESCROW_DEPOSIT: EXTERNAL_TON -10 TON, ESCROW +10 TON`. It names kinds of account and no
 * ids. A release does not say what it frees, so that is `held`.
 */
export function describeOperation(operation: ServiceOperation, held?: ServiceOperation): string {
  const kindOf = (account: string) => account.split(":")[0];
  if (operation.kind === "release") return held ? `RELEASE OF ${describeOperation(held)}` : "RELEASE OF HOLD";
  if (operation.kind === "hold") {
    return `HOLD: ${kindOf(operation.account)} ${formatAmount(operation.amount, operation.asset)}`;
  }
  const entries = operation.entries.map(
    ({ account, asset, debit, credit = 0n }) =>
      `${kindOf(account)} ${debit ? "-" : "+"}${formatAmount(debit ?? credit, asset)}`,
  );
  return `${operation.type}: ${entries.join(", ")}`;
}
