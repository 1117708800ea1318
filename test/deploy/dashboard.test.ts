import { Client, Connection } from "@temporalio/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import { parse } from "yaml";
import { freePort } from "../../src/dev/stack/ports.ts";
import { type Stack, startStack } from "../support/stack.ts";
import { readProjectFile } from "./compose-file.ts";

const { panels } = JSON.parse(readProjectFile("deploy/dashboard.json"));
const { groups } = parse(readProjectFile("deploy/alerts.yml"));
const workerAlerts = groups.find(({ name }) => name === "holdfast-workers").rules;
/** Prometheus adds this one. */
const TARGET_LABEL = 'instance="worker"';

let stack: Stack;
let workerUrl: string;
beforeAll(async () => {
  const port = await freePort();
  workerUrl = `http://127.0.0.1:${port}`;
  stack = await startStack({ args: ["--demo"], env: { WORKER_METRICS_PORT: String(port) } });
});
afterAll(() => stack.stop());

async function scrape(): Promise<string[]> {
  const pages = [stack.endpoints.http, workerUrl].map(async (url) => (await fetch(`${url}/metrics`)).text());
  return (await Promise.all(pages)).flatMap((page) => page.split("\n"));
}

/** The metrics of a query that no series has, with all the labels that the query selects, groups or shows by. */
function missingFrom(series: string[], { expr, legendFormat = "" }): string[] {
  const grouped = [...expr.matchAll(/by \((.*?)\)/g)].flatMap(([, list]) => list.split(", "));
  const shown = [...legendFormat.matchAll(/\{\{(\w+)\}\}/g)].map(([, label]) => label);
  const selectors = [...expr.matchAll(/((?:holdfast|temporal)_\w+)(?:\{(.*?)\})?/g)];
  if (selectors.length === 0) return [expr];
  return selectors.flatMap(([selector, name, selected]) => {
    const labels = [...[...grouped, ...shown].map((label) => `${label}=`), ...(selected?.split(",") ?? [])];
    const fits = (line: string) =>
      line.split(/[{ ]/)[0] === name && labels.every((label) => `${line} ${TARGET_LABEL}`.includes(label));
    return series.some(fits) ? [] : [selector];
  });
}

test("every query of the dashboard and of the workers' alerts finds its series in a running stack", async () => {
  const connection = await Connection.connect({ address: stack.endpoints.temporal });
  // Its task fails, as does that of a workflow which the worker cannot replay.
  await new Client({ connection }).workflow.start("noSuchWorkflow", { taskQueue: "holdfast", workflowId: "failing" });
  await connection.close();
  await stack.waitFor(/The deal in the Temporal UI/);
  const headers = { "x-admin-token": stack.endpoints.adminToken };
  await fetch(`${stack.endpoints.http}/admin/reconciliation`, { method: "POST", headers });

  const queries = [...panels.flatMap(({ targets = [] }) => targets), ...workerAlerts];
  expect(queries.length).toBeGreaterThan(25);
  const missing = (series: string[]) => queries.flatMap((query) => missingFrom(series, query));
  await expect.poll(() => scrape().then(missing), { interval: 1000, timeout: 20_000 }).toEqual([]);
  const wrong = ["holdfast_worker", 'holdfast_funds_held{asset="EUR"}', "sum by (kind) (holdfast_workers)"];
  for (const expr of wrong) expect(missingFrom(await scrape(), { expr }), expr).toHaveLength(1);
  for (const { alert } of workerAlerts)
    expect(readProjectFile("docs/operations/monitoring.md")).toContain(`\`${alert}\``);
});
