import { createHash } from "node:crypto";
import { Address, beginCell, Cell, contractAddress, Dictionary } from "@ton/core";
import type { Jetton } from "../../../rails/ton/rules/index.ts";
import { masterCode, walletCode } from "./code.ts";

export const USDT = "USDT";

/** The admin of every local jetton, who also gets what is seized. No key opens this address. */
export const ISSUER = `0:${createHash("sha256").update("holdfast/sandbox/issuer").digest("hex")}`;

export const MASTER_CODE = Cell.fromBase64(masterCode);
export const WALLET_CODE = Cell.fromBase64(walletCode);

/** Every local jetton claims to be USDT. Only its name, and so its master's address, sets a look-alike apart. */
export const CLAIMS = { symbol: USDT, decimals: "6" };

export type LocalJetton = Jetton & { init: { code: Cell; data: Cell } };

/** Metadata on the chain, by TEP-64. */
function contentOf(fields: Record<string, string>): Cell {
  const values = Dictionary.empty(Dictionary.Keys.Buffer(32), Dictionary.Values.Cell());
  for (const [field, text] of Object.entries(fields)) {
    const value = beginCell().storeUint(0, 8).storeStringTail(text).endCell();
    values.set(createHash("sha256").update(field).digest(), value);
  }
  return beginCell().storeUint(0, 8).storeDict(values).endCell();
}

/** A master's address follows from its name, so it is the same on every local chain. Its first mint deploys it. */
export function localJetton(name: string): LocalJetton {
  const data = beginCell()
    .storeCoins(0)
    .storeAddress(Address.parseRaw(ISSUER))
    .storeRef(contentOf({ name, ...CLAIMS }))
    .storeRef(WALLET_CODE)
    .endCell();
  const init = { code: MASTER_CODE, data };
  return { master: contractAddress(0, init).toRawString(), walletCode, layout: "standard", init };
}

/** The settings with which Holdfast takes the local chain's USDT. */
export function usdtVariables() {
  return { USDT_ENABLED: "true", USDT_MASTER: localJetton(USDT).master };
}
