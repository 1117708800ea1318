import type { FastifyPluginAsyncZod } from "fastify-type-provider-zod";
import { z } from "zod";
import { uuidInput } from "../../common/input.ts";
import type { Database } from "../../db/pool.ts";
import { type DealCommandName, dealCommandInputs } from "../../deals/messages.ts";
import { reasonInput, resolutionInput, resultInput } from "../../matchmaking/messages.ts";
import { previewDealCommand } from "../../oversight/reports/deals.ts";
import { previewMovement } from "../../oversight/reports/floats.ts";
import { previewCredit, previewResolution, previewResult } from "../../oversight/reports/matchmaking.ts";
import {
  previewAdjustment,
  previewSweep,
  previewWithdrawal,
  previewWriteOff,
} from "../../oversight/reports/treasury.ts";
import { previewView } from "../../oversight/reports/views.ts";
import type { TonNetwork } from "../../rails/ton/rules/index.ts";
import { tonIsNotSetUp } from "../../rails/ton/rules/index.ts";
import { adjustmentInput, entriesToBook } from "./controls.ts";
import { movementInput } from "./floats.ts";
import { withdrawalInput, withdrawalOf } from "./treasury.ts";

const params = z.object({ id: uuidInput });
const dealParams = params.extend({ command: z.enum(Object.keys(dealCommandInputs) as DealCommandName[]) });

const previewOf = (what: string) => ({ summary: `Preview ${what}`, tags: ["console"], response: { 200: previewView } });

type Options = { db: Database; tonNetwork: TonNetwork | null };

/** Each has the path and the body of the action that it previews, and changes nothing. */
export const previewRoutes: FastifyPluginAsyncZod<Options> = async (app, { db, tonNetwork }) => {
  app.post(
    "/deals/:id/:command",
    { schema: { ...previewOf("a deal's command"), params: dealParams, body: z.looseObject({}) } },
    ({ params, body }) => previewDealCommand(db, params.id, { name: params.command, argument: body }),
  );
  app.post("/queue/:id/credit", { schema: { ...previewOf("a credit"), params, body: reasonInput } }, ({ params }) =>
    previewCredit(db, params.id),
  );
  app.post(
    "/sessions/:id/result",
    { schema: { ...previewOf("a session's result"), params, body: resultInput } },
    ({ params, body }) => previewResult(db, params.id, { name: "reportResult", ...body }),
  );
  app.post(
    "/momo_payments/:id/resolve",
    { schema: { ...previewOf("a payment's resolution"), params, body: resolutionInput } },
    ({ params, body }) => previewResolution(db, params.id, body),
  );
  app.post("/sweep", { schema: previewOf("a sweep") }, () => previewSweep(db));
  app.post(
    "/treasury/withdrawals",
    { schema: { ...previewOf("a withdrawal"), body: withdrawalInput } },
    async ({ body }) => {
      if (!tonNetwork) throw tonIsNotSetUp();
      return previewWithdrawal(db, await withdrawalOf(db, body, tonNetwork), tonNetwork);
    },
  );
  app.post(
    "/unknown_messages/:txHash/write_off",
    { schema: { ...previewOf("a write-off"), params: z.object({ txHash: z.hash("sha256") }) } },
    ({ params }) => previewWriteOff(db, params.txHash),
  );
  app.post("/floats/movements", { schema: { ...previewOf("a float's movement"), body: movementInput } }, ({ body }) =>
    previewMovement(db, body),
  );
  app.post("/adjustments", { schema: { ...previewOf("an adjustment"), body: adjustmentInput } }, ({ body }) =>
    previewAdjustment(db, entriesToBook(body)),
  );
};
