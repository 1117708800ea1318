import { randomUUID } from "node:crypto";
import helmet from "@fastify/helmet";
import { type FastifyBaseLogger, type FastifyInstance, fastify, type onRequestAsyncHookHandler } from "fastify";
import { createSerializerCompiler } from "fastify-type-provider-zod";
import type { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { describeIssues } from "../../common/input.ts";
import { registerMetrics } from "../metrics.ts";
import { registerOpenApi } from "../reference/openapi.ts";
import { routes as allRoutes, type RouteList } from "../routes.ts";
import { describeNeed } from "./access.ts";
import { requireAdminToken, requireApiToken, type Tokens } from "./auth.ts";
import type { HttpDependencies, Routes } from "./dependencies.ts";
import { MAX_BODY_BYTES, parseJsonBody } from "./json-body.ts";
import { sendProblem } from "./problems.ts";
import { choiceSpeller } from "./query.ts";
import { RequestLog } from "./request-log.ts";

const REQUEST_TIMEOUT_MILLISECONDS = 30_000;
/** Above any id, so that it is the route's schema that refuses a long one, by name. */
const MAX_PARAMETER_CHARACTERS = 2048;

function readAndWriteJson(app: FastifyInstance): void {
  // Whatever the Content-Type says, since `curl -d` calls JSON a form. No cookie opens a route, so that is safe.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (_: unknown, body: Buffer) => parseJsonBody(body));
  app.addHook("preValidation", async (request) => {
    request.body ??= {};
  });
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart }) => {
    const spell = httpPart === "querystring" ? choiceSpeller(schema) : (input: unknown) => input;
    return (input) => {
      const { data, error } = schema.safeParse(spell(input), { reportInput: true });
      return error ? { error: new HoldfastError("INVALID_INPUT", describeIssues(error.issues)) } : { value: data };
    };
  });
  const replacer = (_: string, value: unknown) => (typeof value === "bigint" ? value.toString() : value);
  app.setSerializerCompiler(createSerializerCompiler({ replacer }));
}

function guarded(scheme: string, checkToken: onRequestAsyncHookHandler, plugins: Routes[], deps: HttpDependencies) {
  return async (scope: FastifyInstance) => {
    scope.addHook("onRoute", (route) => {
      route.schema = { ...route.schema, security: [{ [scheme]: [] }], ...describeNeed(`${route.method}`, route.url) };
    });
    scope.addHook("onRequest", async (_, reply) => void reply.header("cache-control", "no-store"));
    scope.addHook("onRequest", checkToken);
    for (const plugin of plugins) await scope.register(plugin, { deps });
  };
}

export type Access = Tokens & { trustedProxies?: string[] | undefined; tls?: { cert: Buffer; key: Buffer } | null };

/** The whole HTTP interface, not yet listening. */
export async function buildServer(
  deps: HttpDependencies,
  { trustedProxies, tls = null, ...tokens }: Access,
  routes: RouteList = allRoutes,
): Promise<FastifyInstance> {
  const app = fastify({
    https: tls,
    trustProxy: trustedProxies ?? false,
    loggerInstance: deps.log as FastifyBaseLogger,
    logController: new RequestLog(),
    genReqId: () => randomUUID(),
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MILLISECONDS,
    routerOptions: { maxParamLength: MAX_PARAMETER_CHARACTERS },
    frameworkErrors: sendProblem,
    // A request that arrives on an open connection during the drain is served, and its connection then closed.
    return503OnClosing: false,
  });
  readAndWriteJson(app);
  app.setErrorHandler(sendProblem);
  app.setNotFoundHandler((request) => {
    throw new HoldfastError("NOT_FOUND", `There is no ${request.method} route at this path. /docs lists the routes.`);
  });
  // The server itself may speak plain HTTP, where upgraded requests for its own scripts would fail.
  await app.register(helmet, { contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } } });
  await registerOpenApi(app);
  registerMetrics(app, deps, tokens);

  const api = guarded("apiToken", requireApiToken(tokens, deps.db), routes.api, deps);
  const admin = guarded("adminToken", requireAdminToken(tokens, deps.db), routes.admin, deps);
  for (const plugin of routes.open) await app.register(plugin, { deps });
  await app.register(api, { prefix: "/api/v1" });
  await app.register(admin, { prefix: "/admin" });
  return app;
}
