import { Address, beginCell, Cell, comment, type Slice } from "@ton/core";
import { z } from "zod";
import { STATUS_BITS } from "./jetton-wallet.ts";

/** Those of TEP-74, Tether's lock, and the prefix of any bounced body. */
export const JETTON_OPCODES = {
  transfer: 0x0f8a7ea5,
  internalTransfer: 0x178d4519,
  notice: 0x7362d09c,
  excesses: 0xd53276db,
  burn: 0x595f07bc,
  burnNotice: 0x7bdd97de,
  setStatus: 0xeed236d3,
  bounce: 0xffffffff,
} as const;

/** Amounts in messages have at most 120 bits. */
export const MAX_JETTON_AMOUNT = 2n ** 120n - 1n;

const amountRule = "must be a whole number of the jetton's smallest unit, of at most 120 bits";

export const jettonAmountInput = z
  .union([z.string().regex(/^\d{1,40}$/, amountRule), z.int(amountRule).min(0, amountRule)], amountRule)
  .transform((value) => BigInt(value))
  .refine((value) => value <= MAX_JETTON_AMOUNT, amountRule);

export type JettonTransfer = {
  /** The contract ignores it, but every later hop and a bounce repeat it. */
  queryId: bigint;
  amount: bigint;
  /** The payee's own address, not its jetton wallet. */
  to: string;
  /** Where the unspent TON goes. */
  responseTo: string;
  memo: string | null;
  /** With zero the payee gets no notice, and so no memo. */
  forwardNano?: bigint;
};

/** What an owner sends to its own jetton wallet. */
export function jettonTransferBody({ queryId, amount, to, responseTo, memo, forwardNano = 1n }: JettonTransfer): Cell {
  return beginCell()
    .storeUint(JETTON_OPCODES.transfer, 32)
    .storeUint(queryId, 64)
    .storeCoins(amount)
    .storeAddress(Address.parseRaw(to))
    .storeAddress(Address.parseRaw(responseTo))
    .storeMaybeRef(null)
    .storeCoins(forwardNano)
    .storeMaybeRef(memo === null ? null : comment(memo))
    .endCell();
}

/** An address is null where the message has none, as in a mint, or one of a kind that no account has. */
export type JettonMessage = { queryId: bigint } & (
  | { kind: "transfer"; amount: bigint; to: string | null; memo: string | null }
  | { kind: "internalTransfer" | "notice"; amount: bigint; from: string | null; memo: string | null }
  | { kind: "excesses" }
  | { kind: "burn"; amount: bigint }
  | { kind: "setStatus"; maySend: boolean; mayReceive: boolean }
  | { kind: "bounced"; opcode: number; amount: bigint }
);

function orNull<Result>(read: () => Result): Result | null {
  try {
    return read();
  } catch {
    return null;
  }
}

function loadAccount(body: Slice): string | null {
  const address = orNull(() => body.loadAddressAny());
  return Address.isAddress(address) ? address.toRawString() : null;
}

/** The payload is the sender's own, and contracts pass it on unread, so nothing in it makes a message unreadable. */
function loadMemo(skipToPayload: () => Slice): string | null {
  return orNull(() => {
    const rest = skipToPayload();
    const payload = rest.loadBit() ? rest.loadRef().beginParse() : rest;
    return payload.loadUint(32) === 0 ? payload.loadStringTail() : null;
  });
}

function afterForwarding(body: Slice, hasCustomPayload: boolean): Slice {
  body.loadAddressAny();
  if (hasCustomPayload) body.loadMaybeRef();
  body.loadCoins();
  return body;
}

function parse(body: Slice): JettonMessage | null {
  const opcode = body.loadUint(32);
  if (opcode === JETTON_OPCODES.bounce) {
    return { kind: "bounced", opcode: body.loadUint(32), queryId: body.loadUintBig(64), amount: body.loadCoins() };
  }
  const queryId = body.loadUintBig(64);
  switch (opcode) {
    case JETTON_OPCODES.transfer: {
      const [amount, to] = [body.loadCoins(), loadAccount(body)];
      return { kind: "transfer", queryId, amount, to, memo: loadMemo(() => afterForwarding(body, true)) };
    }
    case JETTON_OPCODES.internalTransfer: {
      const [amount, from] = [body.loadCoins(), loadAccount(body)];
      return { kind: "internalTransfer", queryId, amount, from, memo: loadMemo(() => afterForwarding(body, false)) };
    }
    case JETTON_OPCODES.notice:
      return { kind: "notice", queryId, amount: body.loadCoins(), from: loadAccount(body), memo: loadMemo(() => body) };
    case JETTON_OPCODES.excesses:
      return { kind: "excesses", queryId };
    case JETTON_OPCODES.burn:
      return { kind: "burn", queryId, amount: body.loadCoins() };
    case JETTON_OPCODES.setStatus: {
      const status = body.loadUint(STATUS_BITS);
      return { kind: "setStatus", queryId, maySend: (status & 1) === 0, mayReceive: (status & 2) === 0 };
    }
    default:
      return null;
  }
}

/** What a body (a base64 BOC) claims, or null if it is no jetton message. Anyone can send any of these. */
export function readJettonMessage(bodyBoc: string | null): JettonMessage | null {
  return bodyBoc === null ? null : orNull(() => parse(Cell.fromBase64(bodyBoc).beginParse()));
}
