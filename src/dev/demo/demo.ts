import { openDatabase } from "../../db/pool.ts";
import { connectTemporal } from "../../runtime/temporal/connection.ts";
import type { Endpoints } from "../stack/endpoints.ts";
import { reconcileBooks } from "./books.ts";
import { offerCheckout } from "./checkout.ts";
import { playDeal, playUsdtDeal } from "./deal.ts";
import { playExpiry, playMatch } from "./match.ts";

/** Plays each story against a running local stack, as a backend would. It throws if the money ends up wrong. */
export async function runDemo(endpoints: Endpoints & { sandbox: string }): Promise<void> {
  const { temporal: address, namespace } = endpoints;
  const temporal = await connectTemporal({ connectionOptions: { address }, namespace });
  try {
    const db = await openDatabase({ databaseUrl: endpoints.database, poolSize: 2 });
    try {
      for (const play of [playDeal, playUsdtDeal, playMatch, playExpiry, reconcileBooks, offerCheckout])
        await play({ endpoints, db, temporal: temporal.client });
    } finally {
      await db.end();
    }
  } finally {
    await temporal.close();
  }
}
