import { expect } from "vitest";
import { allChecks } from "../../src/oversight/reconciliation/all-checks.ts";
import { runChecks } from "../../src/oversight/reconciliation/run.ts";
import type { World } from "./world.ts";

/**
 * Runs the named checks, with their alerts and pauses. Without names it runs all but `workflows`, which would start
 * the system workflows and needs the dev server.
 */
export function runChecksOn(world: World, ...names: string[]) {
  const checks = allChecks(world.services).filter(({ name }) =>
    names.length > 0 ? names.includes(name) : name !== "workflows",
  );
  return runChecks({ ...world.services.core, signal: world.services.core.stopping }, checks);
}

export async function expectReconciled(world: World) {
  expect((await runChecksOn(world)).findings).toEqual([]);
}
