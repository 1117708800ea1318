import { randomUUID } from "node:crypto";
import { connect } from "../../client/index.ts";
import { sandboxClient } from "../ton/client.ts";
import { type Stage, say } from "./stage.ts";

/** Leaves one deal unpaid, for the reader to pay from its checkout page. */
export async function offerCheckout({ endpoints }: Stage): Promise<void> {
  const holdfast = await connect({ url: endpoints.http, token: endpoints.apiToken });
  const { dealId } = await holdfast.deals.open({
    dealId: randomUUID(),
    advertiserId: "demo-advertiser",
    ownerId: "demo-owner",
    amount: 50_000_000_000n,
    payoutAddress: await sandboxClient(endpoints.sandbox).addressOf("demo-owner"),
    description: "Demo: one pinned post for 24 hours",
  });
  const { url } = await holdfast.deals.link(dealId);
  await holdfast.close();
  say(`\nA deal for 50 TON waits for you to pay it with test coins: ${url}`);
}
