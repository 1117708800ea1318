import { createPrivateKey, createPublicKey, sign } from "node:crypto";
import { beginCell, external, type MessageRelaxed, SendMode, storeMessage, storeMessageRelaxed } from "@ton/core";
import { WalletContractV3R2 } from "@ton/ton";
import { normalizedHash } from "./normalized-hash.ts";

/** The id that wallet apps use, so that a wallet's key alone is enough to open it elsewhere. */
const WALLET_ID = 698_983_191;
/** Without IGNORE_ERRORS an unaffordable transfer keeps its seqno, and can run again and again, burning gas. */
const SEND_MODE = SendMode.PAY_GAS_SEPARATELY + SendMode.IGNORE_ERRORS;
/** Without DESTROY_ACCOUNT_IF_ZERO: a wallet that was destroyed and paid again would take its old messages anew. */
const EMPTYING_MODE = SendMode.CARRY_ALL_REMAINING_BALANCE + SendMode.IGNORE_ERRORS;
const PKCS8_ED25519_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");
const PUBLIC_KEY_BYTES = 32;

export type SignedMessage = {
  /** The external message, in base64. */
  boc: string;
  normalizedHash: string;
};

export type WalletV3 = {
  address: string;
  sign(transfer: {
    seqno: number;
    validUntilSeconds: number;
    message: MessageRelaxed;
    takesAll?: boolean | undefined;
  }): SignedMessage;
};

/** The v3r2 wallet of a 32-byte ed25519 seed. */
export function walletFromSeed(seed: Uint8Array): WalletV3 {
  const key = createPrivateKey({ key: Buffer.concat([PKCS8_ED25519_PREFIX, seed]), format: "der", type: "pkcs8" });
  const publicKey = createPublicKey(key).export({ format: "der", type: "spki" }).subarray(-PUBLIC_KEY_BYTES);
  const { address, init } = WalletContractV3R2.create({ workchain: 0, publicKey, walletId: WALLET_ID });
  return {
    address: address.toRawString(),
    sign({ seqno, validUntilSeconds, message, takesAll }) {
      // A comment always gets a cell of its own, so that what it costs follows from its length alone.
      const forceRef = message.body.bits.length > 0;
      // Without one, the library's createTransfer gives the same bytes, but takes an outside signer only as a promise.
      const order = beginCell()
        .storeUint(WALLET_ID, 32)
        .storeUint(validUntilSeconds, 32)
        .storeUint(seqno, 32)
        .storeUint(takesAll ? EMPTYING_MODE : SEND_MODE, 8)
        .storeRef(beginCell().store(storeMessageRelaxed(message, { forceRef })))
        .endCell();
      const body = beginCell()
        .storeBuffer(sign(null, order.hash(), key))
        .storeSlice(order.beginParse())
        .endCell();
      const envelope = external({ to: address, init: seqno === 0 ? init : undefined, body });
      return {
        boc: beginCell().store(storeMessage(envelope)).endCell().toBoc().toString("base64"),
        normalizedHash: normalizedHash(address, body),
      };
    },
  };
}
