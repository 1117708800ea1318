import type { Client } from "@temporalio/client";
import type { FastifyPluginAsyncZod } from "fastify-type-provider-zod";
import type { Logger } from "../../common/log.ts";
import type { Database } from "../../db/pool.ts";
import type { Environment } from "../../settings/environment.ts";

export type HttpDependencies = { db: Database; temporal: Client; taskQueue: string; env: Environment; log: Logger };

/** One domain's routes: `const dealRoutes: Routes = async (app, { deps }) => { app.get("/deals", …) }`. */
export type Routes = FastifyPluginAsyncZod<{ deps: HttpDependencies }>;
