import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { checkoutFor, TEST_PAYMENT_PATH } from "../http/pages/pay.ts";
import { type RouteList, routes } from "../http/routes.ts";
import type { Routes } from "../http/server/dependencies.ts";
import { sandboxCalls } from "./sandbox-calls.ts";

/** The server's routes, with one behind the checkout page's button that pays from a wallet on the local chain. */
export function withTestPayment(sandboxUrl: string): RouteList {
  const call = sandboxCalls(sandboxUrl);
  const testPayment: Routes = async (app, { deps }) => {
    app.post(TEST_PAYMENT_PATH, { schema: { hide: true } }, async (request) => {
      const { dealId, asset, address, due } = await checkoutFor(deps.db, request);
      if (due === "0") throw new HoldfastError("INVALID_STATE", "Nothing is owed on this deal.");
      const [path, price] =
        asset === "TON" ? ["/ton/send", { amountNano: due }] : ["/ton/jettons/send", { amount: due }];
      await call("POST", path, z.unknown(), { from: `payer-${dealId}`, to: address, ...price });
      return {};
    });
  };
  return { ...routes, open: [...routes.open, testPayment] };
}
