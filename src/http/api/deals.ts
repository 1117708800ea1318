import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { optional, uuidInput } from "../../common/input.ts";
import { pageInput, pageOutput } from "../../common/paging.ts";
import { commandSummaries } from "../../deals/command-summaries.ts";
import { assertDealExists, dealQuery, listDealEvents, listDeals, readDeal } from "../../deals/index.ts";
import {
  type Actor,
  actorInput,
  type DealCommandName,
  type DealView,
  dealCommandInputs,
  dealEventView,
  dealInput,
  dealView,
} from "../../deals/messages.ts";
import { completeView } from "../../deals/older-views.ts";
import { sendCommand, sendOpen } from "../calls.ts";
import { linkMaker } from "../pages/links.ts";
import { issuePayToken } from "../pages/pay-token.ts";
import type { Routes } from "../server/dependencies.ts";
import { keyOptional } from "../server/idempotency.ts";
import { callAsOperator, type OperatorHeaders, operatorOf } from "../server/operator.ts";

const params = z.object({ id: uuidInput });
const response = { 200: dealView };

/** What differs between the backend's routes and the operators'. */
type Audience = {
  tags: string[];
  actor: z.ZodType<Actor | undefined>;
  actingAs(given: Actor | undefined, headers: OperatorHeaders): Actor;
};

const backend: Audience = {
  tags: ["deals"],
  actor: actorInput,
  actingAs(actor) {
    if (actor && actor.role !== "operator") return actor;
    throw new HoldfastError("FORBIDDEN", "An operator acts through /admin/deals, with the admin token.");
  },
};

const operators: Audience = {
  tags: ["admin deals"],
  actor: optional(actorInput),
  actingAs(actor = { role: "operator", id: "admin" }, headers) {
    const { id, proven } = operatorOf(headers);
    if (actor.role === "operator") return proven ? { role: "operator", id } : actor;
    throw new HoldfastError(
      "FORBIDDEN",
      `The admin token acts as the operator; the ${actor.role} acts through /api/v1.`,
    );
  },
};

function routesFor({ tags, actor, actingAs }: Audience): Routes {
  return async (app, { deps }) => {
    const list = { summary: "List deals, newest first", tags, querystring: dealQuery };
    app.get("/deals", { schema: { ...list, response: { 200: pageOutput(dealView) } } }, (request) =>
      listDeals(deps.db, request.query),
    );

    app.get("/deals/:id", { schema: { summary: "Read a deal", tags, params, response } }, (request) =>
      readDeal(deps.db, request.params.id),
    );

    const history = { summary: "List a deal's events, oldest first", tags, params, querystring: pageInput };
    app.get("/deals/:id/events", { schema: { ...history, response: { 200: pageOutput(dealEventView) } } }, (request) =>
      listDealEvents(deps.db, request.params.id, request.query),
    );

    const linkTo = linkMaker(deps.env);
    const link = { summary: "Make a link to the deal's checkout page", tags, params, body: z.strictObject({}) };
    app.post(
      "/deals/:id/link",
      { schema: { ...link, response: { 200: z.object({ url: z.string() }) } } },
      async (request) => {
        await assertDealExists(deps.db, request.params.id);
        return { url: linkTo(request, "/pay", await issuePayToken(deps.db, request.params.id)) };
      },
    );

    for (const name of Object.keys(dealCommandInputs) as DealCommandName[]) {
      const body = z.strictObject({ ...dealCommandInputs[name].shape, actor });
      const schema = { summary: commandSummaries[name], tags, params, headers: keyOptional, body, response };
      app.post(`/deals/:id/${name}`, { schema }, async (request) => {
        const { id } = request.params;
        const argument = { ...request.body, actor: actingAs(request.body.actor, request.headers) };
        // Asking Temporal would start a workflow only to have it fail.
        await assertDealExists(deps.db, id);
        if (argument.actor.role === "operator") {
          return callAsOperator<DealView>(deps, request.headers, { type: "deal", id }, { name, argument }).then(
            completeView,
          );
        }
        const key = request.headers["idempotency-key"];
        return sendCommand<DealView>(deps, { type: "deal", id }, { name, argument, key }).then(completeView);
      });
    }
  };
}

export const dealRoutes: Routes = async (app, { deps }) => {
  const summary = "Open a deal, or get the one that was opened with the same input";
  app.post("/deals", { schema: { summary, tags: backend.tags, body: dealInput, response } }, ({ body }) =>
    sendOpen<DealView>(deps, { type: "deal", id: body.dealId }, body).then(completeView),
  );
  await app.register(routesFor(backend), { deps });
};

export const adminDealRoutes = routesFor(operators);
