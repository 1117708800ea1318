import { z } from "zod";
import { readJettonMessage } from "../../rails/ton/rules/index.ts";
import type { Store } from "./store.ts";

const MAX_LISTED = 1000;

const inboundRow = z.object({
  in_msg: z.object({
    source: z.string(),
    value: z.string(),
    message_content: z.object({ decoded: z.object({ comment: z.string() }).nullable() }),
  }),
});

const acceptedRow = z.object({
  description: z.object({ aborted: z.literal(false) }),
  in_msg: z.object({ message_content: z.object({ body: z.string() }) }),
});

function newestRows<Row extends z.ZodType>(store: Store, address: string, row: Row): z.output<Row>[] {
  return store
    .transactions({ accounts: JSON.stringify([address]) }, { limit: MAX_LISTED, offset: 0, sort: "desc" })
    .flatMap((json) => row.safeParse(JSON.parse(json)).data ?? [])
    .reverse();
}

/** The newest transfers to an account, oldest first, as its owner's wallet app would list them. */
export function listReceived(store: Store, address: string) {
  return newestRows(store, address, inboundRow).map(({ in_msg: { source, value, message_content } }) => ({
    from: source.toLowerCase(),
    amountNano: value,
    comment: message_content.decoded?.comment ?? null,
  }));
}

/** The same for the credits of a jetton wallet. A mint is from nobody. */
export function listReceivedJettons(store: Store, jettonWallet: string) {
  return newestRows(store, jettonWallet, acceptedRow).flatMap(({ in_msg }) => {
    const message = readJettonMessage(in_msg.message_content.body);
    if (message?.kind !== "internalTransfer") return [];
    return { from: message.from, amount: String(message.amount), comment: message.memo };
  });
}
