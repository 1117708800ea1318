import type { FastifyInstance } from "fastify";
import { collectDefaultMetrics, Histogram, Registry } from "prom-client";
import { renderGauges, type Sample } from "../oversight/metrics/gauges.ts";
import { readStoredSamples } from "../oversight/metrics/stored.ts";
import { countWorkers } from "../oversight/metrics/workers.ts";
import { usesTon } from "../settings/rails.ts";
import { answerOf, CHECK_TIMEOUT_MILLISECONDS } from "../worker/readiness.ts";
import { requireMetricsReader, type Tokens } from "./server/auth.ts";
import type { HttpDependencies } from "./server/dependencies.ts";

const CACHE_MILLISECONDS = 2000;
const BUCKET_SECONDS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30];

/** What cannot be read is left out, since a stale or zero figure would look like health. */
async function readState({ db, temporal, taskQueue, env, log }: HttpDependencies): Promise<string> {
  const reading = readStoredSamples(db, usesTon(env));
  reading.catch((error: unknown) => log.warn({ err: error }, "could not read the metrics from Postgres"));
  const [stored, workers] = await Promise.all([
    answerOf(reading),
    answerOf(countWorkers(temporal, taskQueue, CHECK_TIMEOUT_MILLISECONDS)),
  ]);
  const samples: Sample[] = [
    ["dependency_up", Number(stored !== null), { dependency: "postgres" }],
    ["dependency_up", Number(workers !== null), { dependency: "temporal" }],
    ...(stored ?? []),
  ];
  if (workers !== null) samples.push(["workers", workers]);
  return renderGauges(samples);
}

/** Adds /metrics, and times every route that is registered after it. */
export function registerMetrics(app: FastifyInstance, deps: HttpDependencies, tokens: Tokens): void {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  // Gauges with a counter's name, which Prometheus's linter refuses. Each has a twin without the suffix.
  for (const kind of ["handles", "requests", "resources"]) registry.removeSingleMetric(`nodejs_active_${kind}_total`);
  const durations = new Histogram({
    name: "holdfast_http_request_duration_seconds",
    help: "Time taken to answer a request",
    labelNames: ["method", "route", "status"],
    buckets: BUCKET_SECONDS,
    registers: [registry],
  });
  app.addHook("onResponse", async ({ method, routeOptions }, reply) => {
    // The route's pattern and never the URL, which may hold a phone number and has no bound.
    durations.observe(
      { method, route: routeOptions.url ?? "none", status: reply.statusCode },
      reply.elapsedTime / 1000,
    );
  });

  let state: Promise<string> | undefined;
  const forget = () => {
    state = undefined;
  };
  const schema = {
    summary: "Prometheus metrics",
    tags: ["health"],
    security: tokens.metricsToken ? [{ metricsToken: [] }] : undefined,
  };
  app.get("/metrics", { logLevel: "warn", schema, onRequest: requireMetricsReader(tokens) }, async (_, reply) => {
    state ??= readState(deps).finally(() => setTimeout(forget, CACHE_MILLISECONDS).unref());
    const text = `${await state}${await registry.metrics()}`;
    return reply.type(registry.contentType).header("cache-control", "no-store").send(text);
  });
}
