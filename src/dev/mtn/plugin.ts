import type { FastifyInstance } from "fastify";
import { z } from "zod";
import { parseInput } from "../../common/input.ts";
import { parsePhone } from "../../rails/mobile-money/phone.ts";
import { applyChange } from "../faults.ts";
import { createCallbacks } from "./callbacks.ts";
import { type Operator, productRoutes } from "./product-routes.ts";
import { defaultSettings, settingsInput } from "./settings.ts";
import { openStore } from "./store.ts";

type ForPhone = { Params: { msisdn: string } };

const phoneInput = z.strictObject({ outcome: z.enum(["succeed", "fail", "pending"]) });

/** MTN MoMo's routes under /collection and /disbursement, and the routes that steer it under /momo. */
export async function mtnSimulator(app: FastifyInstance, { dataDir }: { dataDir: string | undefined }): Promise<void> {
  const store = openStore(dataDir);
  const settings = defaultSettings();
  const { announce, close } = createCallbacks(settings);
  const stats = { requests: 0, tokenRequests: 0, paymentRequests: 0, statusRequests: 0 };
  const operator: Operator = { store, settings, stats, tokens: new Map(), announce };
  app.addHook("onClose", async () => {
    close();
    store.close();
  });
  for (const product of ["collection", "disbursement"] as const) {
    await app.register(productRoutes, { prefix: `/${product}`, product, operator });
  }

  app.put<ForPhone>("/momo/phones/:msisdn", async ({ params, body }) => {
    const { outcome } = parseInput(phoneInput, body);
    for (const payment of store.setOutcome(parsePhone(params.msisdn, "msisdn"), outcome)) announce(payment);
    return { outcome };
  });

  app.get<ForPhone>("/momo/phones/:msisdn", async ({ params }) => {
    const msisdn = parsePhone(params.msisdn, "msisdn");
    return {
      collected: String(store.moved("collection", msisdn)),
      disbursed: String(store.moved("disbursement", msisdn)),
    };
  });

  app.put("/momo/settings", async ({ body }) => {
    const { expireTokens, ...change } = parseInput(settingsInput, body);
    if (expireTokens) operator.tokens.clear();
    applyChange(settings, change);
    return settings;
  });

  app.get("/momo/stats", async () => stats);
}
