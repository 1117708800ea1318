import type { Client } from "@temporalio/client";
import type { Chain } from "../ton/chain.ts";
import { balancesCheck } from "./balances.ts";
import { chainCheck } from "./chain.ts";
import type { Check } from "./check.ts";
import { dealsCheck } from "./deals.ts";
import { holdingsCheck } from "./holdings.ts";
import { ledgerBalancedCheck } from "./ledger-balanced.ts";
import { staleCheck, tonWaits } from "./stale.ts";
import { workflowsCheck } from "./workflows.ts";

/** What checks need beside the database. A worker's services fit it, and `holdfast reconcile` makes its own. */
export type CheckServices = {
  core: { temporal: Client; taskQueue: string };
  ton: { chain: Chain };
};

/** Every check, in the order in which they run. */
export function allChecks(services: CheckServices): Check[] {
  return [
    workflowsCheck(services.core),
    ledgerBalancedCheck,
    balancesCheck,
    chainCheck(services.ton.chain),
    holdingsCheck,
    dealsCheck,
    ...tonWaits.map(staleCheck),
  ];
}
