import { createLogger } from "../../src/common/log.ts";
import type { Database } from "../../src/db/pool.ts";
import { momoVariables } from "../../src/dev/momo/variables.ts";
import { buildServer } from "../../src/http/server/server.ts";
import { openTemporal } from "../../src/runtime/temporal/connection.ts";
import { objectOf, type Shape, type Surface } from "./breaks.ts";

type Content = { content?: Record<string, { schema: Shape }> };
type Operation = {
  operationId?: string;
  security?: object[];
  parameters?: { in: string; name: string; required?: boolean; schema: Shape }[];
  requestBody?: Content;
  responses?: Record<string, Content>;
};
export type OpenApi = {
  paths: Record<string, Record<string, Operation>>;
  webhooks?: Record<string, Record<string, Operation>>;
  components?: { schemas?: Record<string, Shape>; securitySchemes?: Record<string, object> };
};

/** What the real server answers at /openapi.json. It listens nowhere, and connects to no Temporal. */
export async function readOpenApi(db: Database): Promise<OpenApi> {
  const temporal = openTemporal({ connectionOptions: { address: "127.0.0.1" }, namespace: "default" });
  const env = { TON_NETWORK: "testnet", ...momoVariables("http://127.0.0.1") };
  const deps = { db, temporal: temporal.client, taskQueue: "holdfast", env, log: createLogger("silent") };
  const app = await buildServer(deps, { apiToken: "api", adminToken: "admin" });
  try {
    const reply = await app.inject("/openapi.json");
    if (reply.statusCode !== 200) throw new Error(`/openapi.json gave ${reply.body}`);
    return reply.json();
  } finally {
    await app.close();
    await temporal.close();
  }
}

const byMediaType = ({ content = {} }: Content = {}) =>
  Object.entries(content).map(([name, { schema }]) => ({ name, shape: schema }));

/** Puts each named schema in place of what refers to it, so that moving a shape behind a name changes nothing. */
function resolved<Value>(value: Value, schemas: Record<string, Shape>, underWay: string[] = []): Value {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((member) => resolved(member, schemas, underWay)) as Value;
  const { $ref, ...rest } = value as Shape;
  const members = Object.entries(rest).map(([key, member]) => [key, resolved(member, schemas, underWay)]);
  if (typeof $ref !== "string") return Object.fromEntries(members);
  const target = schemas[$ref.replace("#/components/schemas/", "")];
  if (!target) throw new Error(`${$ref} is not in the document.`);
  if (underWay.includes($ref)) return value;
  return { ...resolved(target, schemas, [...underWay, $ref]), ...Object.fromEntries(members) };
}

export function httpSurface(document: OpenApi): Surface {
  const { paths, webhooks = {}, components = {} } = resolved(document, document.components?.schemas ?? {});
  const surface: Surface = {};
  for (const [path, operations] of Object.entries(paths)) {
    for (const [method, { operationId, security = [], parameters = [], requestBody, responses = {} }] of Object.entries(
      operations,
    )) {
      const route = `${method.toUpperCase()} ${path}`;
      const request = objectOf([
        ...security.flatMap(Object.keys).map((scheme) => ({
          name: scheme,
          shape: { const: components.securitySchemes?.[scheme] },
          required: true,
        })),
        ...parameters.map(({ in: place, name, required, schema }) => ({
          name: `${place} ${name}`,
          // JSON in a parameter is declared as text, with its own schema inside.
          shape: (schema.contentSchema as Shape | undefined) ?? schema,
          required,
        })),
        // The server reads a missing body as {}.
        ...byMediaType(requestBody).map(({ shape }) => ({ name: "body", shape, required: !!shape.required?.length })),
      ]);
      surface[`${route} request`] = { direction: "in", shape: request };
      if (operationId) surface[`${route} operationId`] = { direction: "out", shape: objectOf([{ name: operationId }]) };
      // Every error is a Problem, which is promised once, below.
      for (const [status, response] of Object.entries(responses).filter(([status]) => status.startsWith("2"))) {
        surface[`${route} ${status}`] = { direction: "out", shape: objectOf(byMediaType(response)) };
      }
    }
  }
  for (const [name, { post }] of Object.entries(webhooks)) {
    surface[`webhook ${name}`] = { direction: "out", shape: objectOf(byMediaType(post?.requestBody)) };
  }
  // A generated client has a type for each name. Its shape is promised where it is used.
  for (const [name, shape] of Object.entries(components.schemas ?? {})) {
    surface[`component ${name}`] = { direction: "out", shape: name === "Problem" ? shape : {} };
  }
  return surface;
}
