import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../errors.ts";
import type { HttpDependencies, Routes } from "./dependencies.ts";

const CHECK_TIMEOUT_MILLISECONDS = 3000;

async function findUnreachable({ db, temporal }: HttpDependencies): Promise<string[]> {
  const checks = {
    Postgres: db.query(sql.type(z.object({}))`SELECT`),
    Temporal: temporal.withDeadline(Date.now() + CHECK_TIMEOUT_MILLISECONDS, () =>
      temporal.workflowService.describeNamespace({ namespace: temporal.options.namespace }),
    ),
  };
  const timeout = sleep(CHECK_TIMEOUT_MILLISECONDS, false, { ref: false });
  const results = Object.entries(checks).map(async ([name, check]) => {
    const isUp = await Promise.race([check.then(() => true), timeout]).catch(() => false);
    return isUp ? [] : [name];
  });
  return (await Promise.all(results)).flat();
}

export const healthRoutes: Routes = async (app, { deps }) => {
  const schema = (summary: string) => ({ summary, tags: ["health"], response: { 200: z.object({ ok: z.boolean() }) } });
  // Anyone may ask, so those who ask at once share one check and cannot use up the pool.
  let checking: Promise<string[]> | undefined;

  app.get("/healthz", { logLevel: "warn", schema: schema("The process is alive") }, async () => ({ ok: true }));

  app.get("/readyz", { logLevel: "warn", schema: schema("Postgres and Temporal answer") }, async () => {
    checking ??= findUnreachable(deps).finally(() => {
      checking = undefined;
    });
    const unreachable = await checking;
    if (unreachable.length > 0)
      throw new HoldfastError("UNAVAILABLE", `${unreachable.join(" and ")} cannot be reached.`);
    return { ok: true };
  });
};
