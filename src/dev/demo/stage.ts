import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "@temporalio/client";
import { formatAmount } from "../../common/money/format.ts";
import type { Database } from "../../db/pool.ts";
import { serviceBalance } from "../../ledger/service.ts";
import type { Endpoints } from "../stack/endpoints.ts";

export type Stage = { endpoints: Endpoints & { sandbox: string }; db: Database; temporal: Client };

const RETRY_MILLISECONDS = 90_000;
const POLL_MILLISECONDS = 100;

export function say(line = ""): void {
  process.stdout.write(`${line}\n`);
}

/** Polls until `read` gives something that `isReady`. */
export async function waitFor<T>(what: string, read: () => Promise<T>, isReady: (value: T) => boolean): Promise<T> {
  for (const endsAt = Date.now() + RETRY_MILLISECONDS; Date.now() < endsAt; await sleep(POLL_MILLISECONDS)) {
    const value = await read();
    if (isReady(value)) return value;
  }
  throw new Error(`The demo gave up waiting for ${what}.`);
}

/** Prints ledger balances, each under the name given for its account. */
export async function showBalances({ db }: Stage, asset: string, accounts: Record<string, string>): Promise<void> {
  const cells: string[] = [];
  for (const [name, id] of Object.entries(accounts)) {
    cells.push(`${name} ${formatAmount((await serviceBalance(db, id, asset)).ledger, asset)}`);
  }
  say(`     ${cells.join(" | ")}`);
}

export function linkTo({ endpoints }: Stage, workflowId: string): string {
  return new URL(`/namespaces/${endpoints.namespace}/workflows/${encodeURIComponent(workflowId)}`, endpoints.temporalUi)
    .href;
}
