import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { createReadinessCheck } from "../worker/readiness.ts";
import type { Routes } from "./server/dependencies.ts";

export const healthRoutes: Routes = async (app, { deps }) => {
  const schema = (summary: string) => ({ summary, tags: ["health"], response: { 200: z.object({ ok: z.boolean() }) } });
  const findTrouble = createReadinessCheck(deps);

  app.get("/healthz", { logLevel: "warn", schema: schema("The process is alive") }, async () => ({ ok: true }));

  app.get("/readyz", { logLevel: "warn", schema: schema("Postgres and Temporal answer") }, async () => {
    const trouble = await findTrouble();
    if (trouble) throw new HoldfastError("UNAVAILABLE", trouble);
    return { ok: true };
  });
};
