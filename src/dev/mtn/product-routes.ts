import { randomBytes } from "node:crypto";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { isLoopbackUrl } from "../../common/loopback.ts";
import type { PaymentKind } from "../../rails/mobile-money/provider.ts";
import { takeOne } from "../faults.ts";
import { CURRENCY, credentialsOf, TARGET_ENVIRONMENT } from "./account.ts";
import { paymentJson } from "./callbacks.ts";
import type { Settings } from "./settings.ts";
import type { Payment, Store } from "./store.ts";

export type Operator = {
  store: Store;
  settings: Settings;
  stats: { requests: number; tokenRequests: number; paymentRequests: number; statusRequests: number };
  tokens: Map<string, { product: PaymentKind; expiresAt: number }>;
  announce(payment: Payment): void;
};

const TOKEN_SECONDS = 3600;
const MAX_TOKENS = 10_000;
const OPENING_FLOAT = 1_000_000_000_000n;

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
  collection: { path: "/v1_0/requesttopay", input: payment.extend({ payer: party }), stranger: "PAYER_NOT_FOUND" },
  disbursement: { path: "/v1_0/transfer", input: payment.extend({ payee: party }), stranger: "PAYEE_NOT_FOUND" },
};

const fail = (reply: FastifyReply, status: number, code: string) =>
  reply.code(status).send({ code, message: code.toLowerCase().replaceAll("_", " ") });
const unavailable = (reply: FastifyReply) => fail(reply, 503, "SERVICE_UNAVAILABLE");

/** MTN's routes for one product, as far as Holdfast uses them. */
export async function productRoutes(app: FastifyInstance, options: { product: PaymentKind; operator: Operator }) {
  const { product, operator } = options;
  const { store, settings, stats, tokens } = operator;
  const { path, input, stranger } = products[product];
  const { apiUser, apiKey, subscriptionKey } = credentialsOf(product);

  app.addHook("onRequest", async ({ headers }, reply) => {
    stats.requests++;
    if (settings.down) return unavailable(reply);
    if (headers["ocp-apim-subscription-key"] === subscriptionKey) return undefined;
    return reply.code(401).send({ statusCode: 401, message: "The subscription key is not one for this product." });
  });

  async function onRequest({ headers }: FastifyRequest, reply: FastifyReply) {
    const token = tokens.get(headers.authorization?.match(/^Bearer (\S+)$/)?.[1] ?? "");
    if (token?.product !== product || token.expiresAt <= Date.now()) return reply.code(401).send();
    if (headers["x-target-environment"] === TARGET_ENVIRONMENT) return undefined;
    return fail(reply, 500, "NOT_ALLOWED_TARGET_ENVIRONMENT");
  }

  app.post("/token/", async ({ headers, body }, reply) => {
    stats.tokenRequests++;
    if (body !== undefined) return reply.code(400).send();
    if (headers.authorization !== `Basic ${btoa(`${apiUser}:${apiKey}`)}`) {
      return reply.code(401).send({ error: "login_failed" });
    }
    if (tokens.size >= MAX_TOKENS) tokens.clear();
    const token = randomBytes(24).toString("base64url");
    tokens.set(token, { product, expiresAt: Date.now() + TOKEN_SECONDS * 1000 });
    return { access_token: token, token_type: "access_token", expires_in: TOKEN_SECONDS };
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
    if (takeOne(settings, "dropNextPayments")) return unavailable(reply);
    if (takeOne(settings.refuseNextPayments, "count")) return fail(reply, 500, settings.refuseNextPayments.code);
    if (store.find(reference)) return fail(reply, 409, "RESOURCE_ALREADY_EXIST");
    const msisdn = ("payer" in body ? body.payer : body.payee).partyId;
    if (!/^2567\d{8}$/.test(msisdn)) return fail(reply, 500, stranger);

    const amount = BigInt(body.amount);
    operator.announce(
      store.book({ reference, kind: product, msisdn, amount, body: JSON.stringify(body), callbackUrl }),
    );
    return takeOne(settings, "bookNextPaymentsWith503") ? unavailable(reply) : reply.code(202).send();
  });

  app.get<{ Params: { reference: string } }>(`${path}/:reference`, { onRequest }, async ({ params }, reply) => {
    stats.statusRequests++;
    if (!z.guid().safeParse(params.reference).success) return reply.code(400).send();
    const found = takeOne(settings, "hideNextStatuses") ? undefined : store.find(params.reference.toLowerCase());
    return found?.kind === product ? paymentJson(found) : fail(reply, 404, "RESOURCE_NOT_FOUND");
  });

  app.get("/v1_0/account/balance", { onRequest }, async () => {
    const moved = store.moved(product);
    return { availableBalance: String(product === "collection" ? moved : OPENING_FLOAT - moved), currency: CURRENCY };
  });
}
