import { createRequire } from "node:module";
import swagger from "@fastify/swagger";
import swaggerUi from "@fastify/swagger-ui";
import type { FastifyInstance } from "fastify";
import { createJsonSchemaTransform } from "fastify-type-provider-zod";
import { withoutInternals, withShortErrors } from "./docs-page.ts";
import { describeDocument } from "./document.ts";
import { asSentInJson } from "./json-schema.ts";
import type { Document } from "./model.ts";

const { version } = createRequire(import.meta.url)("holdfast/package.json");

const description = `Holdfast holds a payment in escrow and then pays it out or gives it back, exactly once.

To take a first payment, open a deal, ask for its checkout link, and send the payer there. When the event
\`deal.funded\` arrives, the owner delivers. \`markDelivered\` and then \`confirmDelivery\` pay the owner.

- An amount is a whole number of the asset's smallest unit, so 1 TON is \`"1000000000"\`. It comes back as a string.
- A time comes back as ISO 8601 in UTC. One that you send needs its offset; a plain date is the start of that day in UTC.
- A list is \`{items, nextCursor}\`. Pass \`nextCursor\` as \`cursor\` until it is null.
- An error is \`application/problem+json\` with a \`code\`. After a 5xx reply or none, repeat the request with the same
  \`Idempotency-Key\`.
- Later releases add fields, statuses and error codes, so ignore those that you do not know.`;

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
    transform: createJsonSchemaTransform({ zodToJsonConfig: { override: asSentInJson } }),
    transformObject: (made) =>
      describeDocument((made as { openapiObject: unknown }).openapiObject as Document) as object,
  });
  await app.register(swaggerUi, {
    routePrefix: "/docs",
    theme: { title: "Holdfast API" },
    uiConfig: { layout: "BaseLayout" },
    transformSpecification: (document) => withShortErrors(withoutInternals(document as Document)),
  });
  app.get("/openapi.json", { schema: { hide: true } }, async () => app.swagger());
}
