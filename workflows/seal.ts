import { loops } from "./support/proxies.ts";

/** Extends the ledger's hash chain. The result is its head, so Temporal keeps a copy outside Postgres. */
export function seal(): Promise<string> {
  return loops.sealLedger();
}
