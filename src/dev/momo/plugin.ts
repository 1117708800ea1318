import type { FastifyInstance } from "fastify";
import { airtelCallback } from "../airtel/replies.ts";
import { airtelRoutes } from "../airtel/routes.ts";
import { mtnCallback } from "../mtn/replies.ts";
import { mtnRoutes } from "../mtn/routes.ts";
import { createCallbacks } from "./callbacks.ts";
import { controlRoutes } from "./controls.ts";
import { createNetwork } from "./network.ts";
import { createSettings } from "./settings.ts";
import { openStore, type Payment } from "./store.ts";

const TICK_MILLISECONDS = 100;

/** The mobile money providers' routes, and those under /momo that steer them. */
export async function momoSimulators(app: FastifyInstance, { dataDir }: { dataDir: string | undefined }) {
  const store = openStore(dataDir);
  const board = createSettings();
  const callbacks = createCallbacks();

  function announce(payments: Payment[]): void {
    for (const payment of payments) {
      const { loseCallbacks, airtelCallbackUrl } = board.of(payment.provider);
      if (payment.status === "PENDING" || loseCallbacks) continue;
      const callback = payment.provider === "mtn" ? mtnCallback(payment) : airtelCallback(payment, airtelCallbackUrl);
      if (callback) callbacks.send(callback);
    }
  }

  const ticker = setInterval(() => announce(store.endDue()), TICK_MILLISECONDS).unref();
  app.addHook("onClose", async () => {
    clearInterval(ticker);
    callbacks.close();
    store.close();
  });

  const shared = { store, board, announce };
  const networks = { mtn: createNetwork("mtn", shared), airtel: createNetwork("airtel", shared) };
  for (const product of ["collection", "disbursement"] as const) {
    await app.register(mtnRoutes, { prefix: `/${product}`, product, network: networks.mtn });
  }
  await app.register(airtelRoutes, { prefix: "/airtel", network: networks.airtel });
  await app.register(controlRoutes, { prefix: "/momo", ...shared, networks });
}
