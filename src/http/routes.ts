import { auditRoutes } from "./audit.ts";
import { adminDealRoutes, dealRoutes } from "./deals.ts";
import type { Routes } from "./dependencies.ts";
import { eventRoutes } from "./events.ts";
import { healthRoutes } from "./health.ts";

export type RouteList = Record<"open" | "api" | "admin", Routes[]>;

export const routes: RouteList = {
  /** At the root, with no token. */
  open: [healthRoutes],
  /** Under /api/v1, behind API_TOKEN. */
  api: [dealRoutes, eventRoutes],
  /** Under /admin, behind ADMIN_TOKEN. */
  admin: [adminDealRoutes, auditRoutes],
};
