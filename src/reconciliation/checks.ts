import type { Client } from "@temporalio/client";
import type { Chain } from "../ton/chain.ts";
import type { Check } from "./check.ts";

/** What checks need beside the database. A worker's services fit it, and `holdfast reconcile` makes its own. */
export type CheckServices = {
  core: { temporal: Client; taskQueue: string };
  ton: { chain: Chain };
};

/** Every check, in the order in which they run. */
export function allChecks(_services: CheckServices): Check[] {
  return [];
}
