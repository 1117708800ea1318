import { type Address, beginCell, type Cell, external, storeMessage } from "@ton/core";

/**
 * The hash of an inbound external message by TEP-467, in lower-case hex. Whoever relays a message can repack it
 * and so change its plain hash; this one depends on the destination and the signed body alone.
 */
export function normalizedHash(destination: Address, body: Cell): string {
  const message = external({ to: destination, body });
  return beginCell()
    .store(storeMessage(message, { forceRef: true }))
    .endCell()
    .hash()
    .toString("hex");
}
