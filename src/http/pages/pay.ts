import type { FastifyRequest } from "fastify";
import { encode } from "uqr";
import type { Database } from "../../db/pool.ts";
import { readCheckout } from "../../deals/index.ts";
import type { Checkout } from "../../deals/messages.ts";
import type { PayState } from "../../web/pay/state.ts";
import type { Routes } from "../server/dependencies.ts";
import { invalidPayLink, verifyPayToken } from "./pay-token.ts";
import { servePage } from "./serve.ts";

/** Only the local stack has a route here, and the page shows its button only then. */
export const TEST_PAYMENT_PATH = "/pay/api/test-payment";

/** The deal whose link the request carries. */
export async function checkoutFor(db: Database, { headers }: FastifyRequest): Promise<Checkout> {
  const dealId = await verifyPayToken(db, headers.authorization?.replace(/^Bearer +/i, "") ?? "");
  const checkout = await readCheckout(db, dealId);
  if (!checkout) throw invalidPayLink();
  return checkout;
}

function qrRowsOf(text: string): string[] {
  return encode(text, { ecc: "M", border: 0 }).data.map((row) => row.map(Number).join(""));
}

export const payRoutes: Routes = async (app, { deps }) => {
  servePage(app, { path: "/pay", folder: "pay" });

  // An open page asks every two seconds, which would drown the log.
  app.get("/pay/api/state", { logLevel: "warn", schema: { hide: true } }, async (request, reply): Promise<PayState> => {
    reply.header("cache-control", "no-store");
    const checkout = await checkoutFor(deps.db, request);
    return {
      ...checkout,
      now: new Date().toISOString(),
      qrRows: checkout.stage === "due" ? qrRowsOf(checkout.paymentLink) : [],
      hasTestPayment: app.hasRoute({ method: "POST", url: TEST_PAYMENT_PATH }),
    };
  });
};
