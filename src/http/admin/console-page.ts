import { readMoneyKind } from "../../oversight/reports/matchmaking.ts";
import type { Network } from "../../oversight/reports/views.ts";
import { tonSettings } from "../../settings/groups.ts";
import { ifTon } from "../../settings/rails.ts";
import { readSettings } from "../../settings/read.ts";
import { TEST_PAYMENT_PATH } from "../pages/pay.ts";
import { servePage } from "../pages/serve.ts";
import type { Routes } from "../server/dependencies.ts";

/** The page holds no data, so it needs no token. Nor does the network's name, which the sign-in page shows. */
export const consolePageRoutes: Routes = async (app, { deps: { db, env } }) => {
  const options = { logLevel: "warn", schema: { hide: true } } as const;
  const { ton } = readSettings(env, { ton: ifTon(env, tonSettings) });
  // `holdfast env` joins a server of one's own to the local stack.
  const isJoined = Boolean(env.HOLDFAST_SANDBOX_URL) && env.HOLDFAST_SANDBOX_URL === env.TONCENTER_URL;

  async function network(): Promise<Network> {
    if (isJoined || app.hasRoute({ method: "POST", url: TEST_PAYMENT_PATH })) return "local";
    return ton?.network ?? (await readMoneyKind(db)) ?? "unknown";
  }

  servePage(app, { path: "/pm-admin", folder: "console" });
  // Relative, so that it works behind a proxy that adds a prefix.
  app.get("/", options, async (_, reply) => reply.redirect("pm-admin"));
  app.get("/pm-admin/api/network", options, async (_, reply) => {
    reply.header("cache-control", "no-store");
    return { network: await network() };
  });
};
