import { createHash } from "node:crypto";
import { Address, beginCell, type Cell, Dictionary } from "@ton/core";
import type { Chain } from "../rules/chain.ts";
import { type Jetton, jettonLayouts, jettonWalletAddress } from "../rules/jetton-wallet.ts";

const USDT_DECIMALS = "6";

/** By TEP-64, a first byte of 0 puts metadata on the chain, under the hash of each field's name. */
function declaredDecimals(content: Cell): string | undefined {
  try {
    const slice = content.beginParse();
    if (slice.loadUint(8) !== 0) return undefined;
    const fields = slice.loadDict(Dictionary.Keys.Buffer(32), Dictionary.Values.Cell());
    return fields.get(createHash("sha256").update("decimals").digest())?.beginParse().skip(8).loadStringTail();
  } catch {
    return undefined;
  }
}

/**
 * Asks a master for its wallets' code, and finds the layout with which our derivation gives the address that the
 * master itself gives. With a wrong one, Holdfast would watch an empty address while deposits went elsewhere.
 */
export async function identifyUsdt(chain: Chain, master: string): Promise<Jetton> {
  const refusal = (cause: string) => new Error(`USDT_MASTER: ${cause}`);
  // Only a head names its network.
  await chain.head();
  const [, , , content, code] = (await chain.runGetMethod(master, "get_jetton_data", [])) ?? [];
  if (!content || !code) throw refusal(`${master} is not a jetton's master on this network`);
  const decimals = declaredDecimals(content);
  if (decimals !== undefined && decimals !== USDT_DECIMALS) {
    throw refusal(`its jetton has ${JSON.stringify(decimals)} decimals, and USDT has ${USDT_DECIMALS}`);
  }

  // Any address will do as the owner.
  const owner = beginCell().storeAddress(Address.parseRaw(master)).endCell();
  const [answer] = (await chain.runGetMethod(master, "get_wallet_address", [owner])) ?? [];
  const expected = answer?.beginParse().loadMaybeAddress()?.toRawString();
  const walletCode = code.toBoc().toString("base64");
  const jetton = jettonLayouts
    .map((layout) => ({ master, walletCode, layout }))
    .find((candidate) => jettonWalletAddress(candidate, master) === expected);
  if (!jetton) throw refusal("its wallets are laid out like neither Tether's nor the standard jetton's");
  return jetton;
}
