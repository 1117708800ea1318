import { z } from "zod";
import type { Store } from "./store.ts";

const MAX_LISTED = 1000;

const inboundRow = z.object({
  in_msg: z.object({
    source: z.string(),
    value: z.string(),
    message_content: z.object({ decoded: z.object({ comment: z.string() }).nullable() }),
  }),
});

/** The newest transfers to an account, oldest first, as its owner's wallet app would list them. */
export function listReceived(store: Store, address: string) {
  return store
    .transactions({ accounts: JSON.stringify([address]) }, { limit: MAX_LISTED, offset: 0, sort: "desc" })
    .flatMap((json) => inboundRow.safeParse(JSON.parse(json)).data?.in_msg ?? [])
    .map(({ source, value, message_content: { decoded } }) => ({
      from: source.toLowerCase(),
      amountNano: value,
      comment: decoded?.comment ?? null,
    }))
    .reverse();
}
