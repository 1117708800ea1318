import type { Client } from "@temporalio/client";
import type { Providers } from "../../rails/mobile-money/providers.ts";
import type { Chain } from "../../rails/ton/rules/index.ts";
import type { Check } from "./check.ts";
import { balancesCheck } from "./checks/balances.ts";
import { chainCheck } from "./checks/chain.ts";
import { dealsCheck } from "./checks/deals.ts";
import { holdingsCheck } from "./checks/holdings.ts";
import { ledgerBalancedCheck } from "./checks/ledger-balanced.ts";
import { matchmakingCheck, momoWait } from "./checks/matchmaking.ts";
import { restoreCheck } from "./checks/restore.ts";
import { sealCheck } from "./checks/seal.ts";
import { approvalWait, staleCheck, tonWaits } from "./checks/stale.ts";
import { taskQueueCheck } from "./checks/task-queue.ts";
import { workflowsCheck } from "./checks/workflows.ts";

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
    ...workflowChecks(services, "all"),
    ledgerBalancedCheck,
    sealCheck,
    balancesCheck,
    ...(services.ton ? [chainCheck(services.ton.chain)] : []),
    holdingsCheck,
    dealsCheck,
    matchmakingCheck(services.matchmaking.providers.all),
    ...[...tonWaits, momoWait, approvalWait].map(staleCheck),
  ];
}

/** Those that also run every minute, each time on the next part of what is open. */
export function workflowChecks(services: CheckServices, extent: "all" | "next" = "next"): Check[] {
  return [taskQueueCheck(services.core), workflowsCheck({ ...services.core, usesTon: services.ton !== null }, extent)];
}
