import { auditRoutes } from "./audit.ts";
import { consolePageRoutes, consoleRoutes } from "./console.ts";
import { controlRoutes } from "./controls.ts";
import { adminDealRoutes, dealRoutes } from "./deals.ts";
import type { Routes } from "./dependencies.ts";
import { eventRoutes } from "./events.ts";
import { healthRoutes } from "./health.ts";
import { adminLedgerRoutes, ledgerRoutes } from "./ledger/routes.ts";
import { momoCallbackRoutes } from "./momo-callback.ts";
import { adminMomoPaymentRoutes } from "./momo-payments.ts";
import { playRoutes } from "./play.ts";
import { playLinkRoutes } from "./play-link.ts";
import { playerRoutes } from "./players.ts";
import { adminQueueRoutes, queueRoutes } from "./queue.ts";
import { reconciliationRoutes } from "./reconciliation.ts";
import { adminSessionRoutes, sessionRoutes } from "./sessions.ts";
import { treasuryRoutes } from "./treasury.ts";
import { unknownMessageRoutes } from "./unknown-messages.ts";

export type RouteList = Record<"open" | "api" | "admin", Routes[]>;

export const routes: RouteList = {
  /** At the root, with no token. */
  open: [healthRoutes, momoCallbackRoutes, playRoutes, consolePageRoutes],
  /** Under /api/v1, behind API_TOKEN. */
  api: [ledgerRoutes, dealRoutes, playerRoutes, playLinkRoutes, queueRoutes, sessionRoutes, eventRoutes],
  /** Under /admin, behind ADMIN_TOKEN. */
  admin: [
    adminLedgerRoutes,
    adminQueueRoutes,
    adminSessionRoutes,
    adminMomoPaymentRoutes,
    treasuryRoutes,
    reconciliationRoutes,
    controlRoutes,
    unknownMessageRoutes,
    adminDealRoutes,
    auditRoutes,
    consoleRoutes,
  ],
};
