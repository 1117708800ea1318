import type { ChainTransaction } from "./chain.ts";
import { JETTON_OPCODES } from "./jetton-messages.ts";

export const JETTON_NOTICE_OPCODE = 0x7362d09c;

export type InboundClass =
  "none" | "external" | "bouncedAway" | "bouncedBack" | "jettonNotice" | "jettonExcess" | "payment";

/**
 * What a transaction's inbound message means for the account. `aborted` says nothing here: the usual deposit, to a
 * wallet that is not deployed yet, is aborted and its coins stay. `none` also covers a message that carries no coins.
 */
export function classifyInbound({ inbound, bouncedAway }: ChainTransaction): InboundClass {
  if (inbound === null) return "none";
  if (inbound.kind === "external") return "external";
  if (bouncedAway) return "bouncedAway";
  if (inbound.bounced) return "bouncedBack";
  if (inbound.opcode === JETTON_NOTICE_OPCODE) return "jettonNotice";
  if (inbound.opcode === JETTON_OPCODES.excesses) return "jettonExcess";
  return inbound.valueNano > 0n ? "payment" : "none";
}
