import { createRequire } from "node:module";
import swagger from "@fastify/swagger";
import swaggerUi from "@fastify/swagger-ui";
import type { FastifyInstance } from "fastify";
import { jsonSchemaTransform, jsonSchemaTransformObject } from "fastify-type-provider-zod";

const { version, description } = createRequire(import.meta.url)("holdfast/package.json");

/** Serves /openapi.json and /docs, made from the zod schemas of the routes that are registered after it. */
export async function registerOpenApi(app: FastifyInstance): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: "3.1.0",
      info: { title: "Holdfast", version, description },
      components: {
        securitySchemes: {
          apiToken: { type: "http", scheme: "bearer" },
          metricsToken: { type: "http", scheme: "bearer" },
          adminToken: { type: "apiKey", in: "header", name: "X-Admin-Token" },
        },
      },
    },
    transform: jsonSchemaTransform,
    transformObject: jsonSchemaTransformObject,
  });
  await app.register(swaggerUi, { routePrefix: "/docs", theme: { title: "Holdfast API" } });
  app.get("/openapi.json", { schema: { hide: true } }, async () => app.swagger());
}
