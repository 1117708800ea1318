import type { Client } from "@temporalio/client";
import type { Providers } from "../momo/providers.ts";
import { taskQueueCheck } from "../ownership/other-queues.ts";
import { restoreCheck } from "../recovery/check.ts";
import type { Chain } from "../ton/chain.ts";
import { balancesCheck } from "./balances.ts";
import { chainCheck } from "./chain.ts";
import type { Check } from "./check.ts";
import { dealsCheck } from "./deals.ts";
import { holdingsCheck } from "./holdings.ts";
import { ledgerBalancedCheck } from "./ledger-balanced.ts";
import { matchmakingCheck, momoWait } from "./matchmaking.ts";
import { sealCheck } from "./seal.ts";
import { staleCheck, tonWaits } from "./stale.ts";
import { workflowsCheck } from "./workflows.ts";

/** What checks need beside the database. A worker's services fit it, and `holdfast reconcile` makes its own. */
export type CheckServices = {
  core: { temporal: Client; taskQueue: string };
  ton: { chain: Chain } | null;
  matchmaking: { providers: Providers };
};

/** Every check, in the order in which they run. */
export function allChecks(services: CheckServices): Check[] {
  return [
    restoreCheck(services.core.temporal),
    taskQueueCheck(services.core),
    workflowsCheck({ ...services.core, usesTon: services.ton !== null }),
    ledgerBalancedCheck,
    sealCheck,
    balancesCheck,
    ...(services.ton ? [chainCheck(services.ton.chain)] : []),
    holdingsCheck,
    dealsCheck,
    matchmakingCheck(services.matchmaking.providers.all),
    ...[...tonWaits, momoWait].map(staleCheck),
  ];
}
