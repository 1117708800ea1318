import { z } from "zod";
import { uuidInput } from "../../common/input.ts";
import { pageOutput } from "../../common/paging.ts";
import { followerOf, listPayments, paymentFilter, readPayment } from "../../matchmaking/index.ts";
import { paymentView, resolutionInput } from "../../matchmaking/messages.ts";
import { viewOfPayment } from "../../matchmaking/rules/index.ts";
import type { Routes } from "../server/dependencies.ts";
import { callAsOperator, operatorCommandHeaders, operatorOf } from "../server/operator.ts";

const payment = { tags: ["matchmaking"], params: z.object({ id: uuidInput }), response: { 200: paymentView } };

export const adminMomoPaymentRoutes: Routes = async (app, { deps }) => {
  const read = async (id: string) => viewOfPayment(await readPayment(deps.db, id));
  const response = { 200: pageOutput(paymentView) };

  app.get(
    "/momo_payments",
    { schema: { summary: "MoMo payments, newest first", tags: payment.tags, querystring: paymentFilter, response } },
    ({ query }) => listPayments(deps.db, query),
  );

  app.get("/momo_payments/:id", { schema: { ...payment, summary: "A MoMo payment" } }, ({ params }) => read(params.id));

  const summary = "Settle a pending payment from the provider's statement";
  app.post(
    "/momo_payments/:id/resolve",
    { schema: { ...payment, summary, headers: operatorCommandHeaders, body: resolutionInput } },
    async ({ params, body, headers }) => {
      const follower = followerOf(await readPayment(deps.db, params.id));
      const argument = { ...body, operatorId: operatorOf(headers).id };
      await callAsOperator(deps, headers, follower, { name: "resolvePayment", argument });
      return read(params.id);
    },
  );
};
