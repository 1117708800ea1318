import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import type { PaymentKind } from "../../rails/mobile-money/provider.ts";
import type { Network } from "../momo/network.ts";
import { credentials } from "./account.ts";
import { codeOf, duplicate, failure, refusal, statusJson, success, turnAway } from "./replies.ts";
import { createSigningKey } from "./signing.ts";

const TOKEN_SECONDS = 180;

const [country, currency] = [z.literal("UG"), z.literal("UGX")];
const reference = z.string().regex(/^[A-Za-z\d ]{4,64}$/);
const amount = z.int().positive();
const msisdn = z.string();
const inputs = {
  collection: z.object({
    reference,
    subscriber: z.object({ country, currency, msisdn }),
    transaction: z.object({ amount, country, currency, id: z.string().regex(/^[A-Za-z\d-]{1,64}$/) }),
  }),
  disbursement: z.object({
    reference,
    payee: z.object({ currency, msisdn }),
    pin: z.string(),
    transaction: z.object({ amount, id: z.string().regex(/^[A-Za-z\d]{5,80}$/), type: z.literal("B2C") }),
  }),
};
const tokenInput = z.object({
  client_id: z.literal(credentials.clientId),
  client_secret: z.literal(credentials.clientSecret),
  grant_type: z.literal("client_credentials"),
});

function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The store's references are unique across providers. */
const stored = (id: string) => `airtel:${id}`;

/** Airtel Money's routes, as far as Holdfast uses them. */
export async function airtelRoutes(app: FastifyInstance, { network }: { network: Network }) {
  const { store, stats } = network;
  const signingKey = createSigningKey();

  // A signature is of the exact bytes.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("application/json", { parseAs: "string" }, (_, text, done) => done(null, text));

  app.addHook("onRequest", async ({ method, url }, reply) => {
    const kind = url.includes("/disbursements/") ? "disbursement" : undefined;
    const status = network.gateway({ kind, isPayment: method === "POST" && !url.endsWith("/token") });
    return status && turnAway(reply, status);
  });

  async function onRequest({ headers }: FastifyRequest, reply: FastifyReply) {
    if (!network.isAuthorized("airtel", headers.authorization)) return turnAway(reply, 401);
    if (headers["x-country"] !== "UG") return reply.send(failure({ response_code: "ROUTER006" }));
    return headers["x-currency"] === "UGX" ? undefined : reply.send(failure({ response_code: "ROUTER112" }));
  }

  app.post("/auth/oauth2/token", async ({ body }, reply) => {
    stats.tokenRequests++;
    if (!tokenInput.safeParse(jsonOf(String(body))).success) return reply.code(400).send({ error: "invalid_client" });
    const issued = network.issueToken("airtel", TOKEN_SECONDS);
    if (!issued) return turnAway(reply, 503);
    return { token_type: "bearer", access_token: issued.token, expires_in: issued.seconds };
  });

  const pay = (kind: PaymentKind) => async (request: FastifyRequest, reply: FastifyReply) => {
    stats.paymentRequests++;
    const text = String(request.body);
    const input = inputs[kind].safeParse(jsonOf(text)).data;
    if (!input) return failure({ result_code: "ESB000008" });
    if (kind === "collection" && !signingKey.signs(request.headers, text)) return failure(codeOf(kind, "026"));
    if ("pin" in input && input.pin !== credentials.encryptedPin) return failure({ response_code: "ROUTER115" });
    const national = ("payee" in input ? input.payee : input.subscriber).msisdn;
    if (!/^\d{9}$/.test(national)) return failure({ result_code: "ESB000033" });

    const { id, amount } = input.transaction;
    const body = JSON.stringify({ transaction: { id } });
    const order = { reference: stored(id), kind, msisdn: `256${national}`, amount: BigInt(amount), body };
    const taken = network.take({ ...order, callbackUrl: null });
    switch (taken.result) {
      case "booked":
        if (kind === "disbursement") return statusJson(taken.payment);
        // This says only that the prompt was sent.
        return success({ transaction: { id, status: "Success." } }, codeOf(kind, "006"));
      case "duplicate":
        return duplicate(kind);
      case "unanswered":
        return turnAway(reply, 408);
      case "rejected":
        return turnAway(reply, taken.status);
      case "refused":
        return refusal(kind, taken.code);
    }
  };
  app.post("/merchant/v2/payments/", { onRequest }, pay("collection"));
  app.post("/standard/v2/disbursements/", { onRequest }, pay("disbursement"));

  const lookUps = [
    ["collection", "/standard/v1/payments/:id", "025"],
    ["disbursement", "/standard/v2/disbursements/:id", "015"],
  ] as const;
  for (const [kind, path, notFound] of lookUps) {
    app.get<{ Params: { id: string } }>(path, { onRequest }, async ({ params }) => {
      stats.statusRequests++;
      const found = network.show(kind, stored(params.id));
      return found ? statusJson(found) : failure(codeOf(kind, notFound));
    });
  }

  app.get("/standard/v1/users/balance", { onRequest }, async () => {
    const balance = `${store.float("airtel").toLocaleString("en-US")}.00`;
    const { data, status } = success(
      { balance, currency: "UGX", account_status: "Active" },
      { response_code: "DP02100000001" },
    );
    return { data, status: { ...status, success: false } };
  });

  app.get("/v1/rsa/encryption-keys", { onRequest }, async () =>
    success(
      { key_id: 1, key: signingKey.publicKey, valid_upto: "31-12-2099 00:00:00" },
      { response_code: "DP02010001001" },
    ),
  );
}
