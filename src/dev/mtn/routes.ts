import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { isLoopbackUrl } from "../../common/loopback.ts";
import type { PaymentKind } from "../../rails/mobile-money/provider.ts";
import type { Network } from "../momo/network.ts";
import { CURRENCY, credentialsOf, TARGET_ENVIRONMENT } from "./account.ts";
import { fail, paymentJson, turnAway } from "./replies.ts";

const TOKEN_SECONDS = 3600;

const note = z
  .string()
  .regex(/^[^']{0,160}$/)
  .optional();
const party = z.object({ partyIdType: z.literal("MSISDN"), partyId: z.string().regex(/^\d{1,15}$/) });
const payment = z.object({
  amount: z.string().regex(/^[1-9]\d{0,11}$/),
  currency: z.string(),
  externalId: z.string().optional(),
  payerMessage: note,
  payeeNote: note,
});
const products = {
  collection: { path: "/v1_0/requesttopay", input: payment.extend({ payer: party }) },
  disbursement: { path: "/v1_0/transfer", input: payment.extend({ payee: party }) },
};

/** MTN's routes for one product, as far as Holdfast uses them. */
export async function mtnRoutes(app: FastifyInstance, options: { product: PaymentKind; network: Network }) {
  const { product, network } = options;
  const { store, stats } = network;
  const { path, input } = products[product];
  const { apiUser, apiKey, subscriptionKey } = credentialsOf(product);

  app.addHook("onRequest", async ({ headers, routeOptions }, reply) => {
    const status = network.gateway({ kind: product, isPayment: routeOptions.url === app.prefix + path });
    if (status) return turnAway(reply, status);
    return headers["ocp-apim-subscription-key"] === subscriptionKey ? undefined : turnAway(reply, 401);
  });

  async function onRequest({ headers }: FastifyRequest, reply: FastifyReply) {
    if (!network.isAuthorized(product, headers.authorization)) return reply.code(401).send();
    if (headers["x-target-environment"] === TARGET_ENVIRONMENT) return undefined;
    return fail(reply, 500, "NOT_ALLOWED_TARGET_ENVIRONMENT");
  }

  app.post("/token/", async ({ headers, body }, reply) => {
    stats.tokenRequests++;
    if (body !== undefined) return reply.code(400).send();
    if (headers.authorization !== `Basic ${btoa(`${apiUser}:${apiKey}`)}`) {
      return reply.code(401).send({ error: "login_failed" });
    }
    const issued = network.issueToken(product, TOKEN_SECONDS);
    if (!issued) return turnAway(reply, 503);
    return { access_token: issued.token, token_type: "access_token", expires_in: issued.seconds };
  });

  app.post(path, { onRequest }, async (request, reply) => {
    stats.paymentRequests++;
    const reference = z.uuidv4().toLowerCase().safeParse(request.headers["x-reference-id"]).data;
    const body = input.safeParse(request.body).data;
    if (!reference || !body) return reply.code(400).send();
    const callbackUrl = request.headers["x-callback-url"]?.toString() ?? null;
    // Loopback stands for the host that a merchant registers with MTN.
    if (callbackUrl !== null && !isLoopbackUrl(callbackUrl)) return fail(reply, 500, "INVALID_CALLBACK_URL_HOST");
    if (body.currency !== CURRENCY) return fail(reply, 500, "INVALID_CURRENCY");

    const msisdn = ("payer" in body ? body.payer : body.payee).partyId;
    const amount = BigInt(body.amount);
    const taken = network.take({ reference, kind: product, msisdn, amount, body: JSON.stringify(body), callbackUrl });
    switch (taken.result) {
      case "booked":
        return reply.code(202).send();
      case "duplicate":
        return fail(reply, 409, "RESOURCE_ALREADY_EXIST");
      case "unanswered":
        return turnAway(reply, 503);
      case "rejected":
        return turnAway(reply, taken.status);
      case "refused":
        return fail(reply, 500, taken.code);
    }
  });

  app.get<{ Params: { reference: string } }>(`${path}/:reference`, { onRequest }, async ({ params }, reply) => {
    stats.statusRequests++;
    if (!z.guid().safeParse(params.reference).success) return reply.code(400).send();
    const found = network.show(product, params.reference.toLowerCase());
    return found ? paymentJson(found) : fail(reply, 404, "RESOURCE_NOT_FOUND");
  });

  app.get("/v1_0/account/balance", { onRequest }, async () => ({
    availableBalance: String(product === "collection" ? store.collected("mtn") : store.float("mtn")),
    currency: CURRENCY,
  }));
}
