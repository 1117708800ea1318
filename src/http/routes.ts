import { approvalRoutes } from "./admin/approvals.ts";
import { auditRoutes } from "./admin/audit.ts";
import { consoleRoutes } from "./admin/console.ts";
import { consolePageRoutes } from "./admin/console-page.ts";
import { controlRoutes } from "./admin/controls.ts";
import { floatRoutes } from "./admin/floats.ts";
import { jettonRoutes } from "./admin/jettons.ts";
import { adminMomoPaymentRoutes } from "./admin/momo-payments.ts";
import { reconciliationRoutes } from "./admin/reconciliation.ts";
import { treasuryRoutes } from "./admin/treasury.ts";
import { unknownMessageRoutes } from "./admin/unknown-messages.ts";
import { adminDealRoutes, dealRoutes } from "./api/deals.ts";
import { eventRoutes } from "./api/events.ts";
import { adminLedgerRoutes, ledgerRoutes } from "./api/ledger/routes.ts";
import { momoCallbackRoutes } from "./api/momo-callback.ts";
import { playLinkRoutes } from "./api/play-link.ts";
import { playerRoutes } from "./api/players.ts";
import { adminQueueRoutes, queueRoutes } from "./api/queue.ts";
import { adminSessionRoutes, sessionRoutes } from "./api/sessions.ts";
import { healthRoutes } from "./health.ts";
import { payRoutes } from "./pages/pay.ts";
import { playRoutes } from "./pages/play.ts";
import type { Routes } from "./server/dependencies.ts";

export type RouteList = Record<"open" | "api" | "admin", Routes[]>;

export const routes: RouteList = {
  /** At the root, with no token. */
  open: [healthRoutes, momoCallbackRoutes, payRoutes, playRoutes, consolePageRoutes],
  /** Under /api/v1, behind API_TOKEN. */
  api: [ledgerRoutes, dealRoutes, playerRoutes, playLinkRoutes, queueRoutes, sessionRoutes, eventRoutes],
  /** Under /admin, behind ADMIN_TOKEN. */
  admin: [
    adminLedgerRoutes,
    adminQueueRoutes,
    adminSessionRoutes,
    adminMomoPaymentRoutes,
    treasuryRoutes,
    floatRoutes,
    reconciliationRoutes,
    controlRoutes,
    approvalRoutes,
    unknownMessageRoutes,
    adminDealRoutes,
    jettonRoutes,
    auditRoutes,
    consoleRoutes,
  ],
};
