import { queryOnce } from "../support/postgres.ts";

export const ASSET = "USD";
export const CONNECTIONS = 20;

/** A ledger under test. Its accounts may go below zero. */
export type Side = {
  name: string;
  url: string;
  openAccount(): Promise<string>;
  /** Resolves once the transfer has committed, with its id. */
  transfer(from: string, to: string, amount: bigint): Promise<string>;
  /** Writes whatever it would in time store for its transfers, so that their size can be taken. */
  settle?(): Promise<unknown>;
  /** SQL that gives `stored`: how many of the ids in $1 are transfers. */
  countStored: string;
  /** SQL that gives `id`, `balance`, and the `total` and count of `entries`, for each account in $1. */
  readAccounts: string;
};

/** Tables and indexes as they lie on the disk, with no compaction. */
export async function storedBytes(side: Side): Promise<number> {
  await side.settle?.();
  const [row] = await queryOnce<{ bytes: string }>(side.url, "SELECT pg_database_size(current_database()) AS bytes");
  return Number(row?.bytes);
}
