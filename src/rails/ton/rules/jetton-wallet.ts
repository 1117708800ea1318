import { Address, beginCell, Cell, contractAddress, type StateInit } from "@ton/core";

/** What a jetton wallet's data holds, besides its balance, owner and master: a lock status first, or its code last. */
export const jettonLayouts = ["tether", "standard"] as const;

/** All that it takes to find any owner's jetton wallet without asking the network. The code is a base64 BOC. */
export type Jetton = { master: string; walletCode: string; layout: (typeof jettonLayouts)[number] };

/** USDT on mainnet. Its wallets' code is a library cell, which holds only the hash of the code itself. */
export const TETHER: Jetton = {
  master: "0:b113a994b5024a16719f69139328eb759596c38a25f59028b146fecdc3621dfe",
  walletCode: "te6ccgEBAQEAIwAIQgKPRS16Tf10BmtoI2UXclntBXNENb52tf1L1divK3w9aA==",
  layout: "tether",
};

export const STATUS_BITS = 4;

/** Parsing a code cell costs far more than the rest of a derivation, and a process knows only a few jettons. */
const codeCells = new Map<string, Cell>();

export function jettonWalletInit({ master, walletCode, layout }: Jetton, owner: string): StateInit {
  const code = codeCells.get(walletCode) ?? Cell.fromBase64(walletCode);
  codeCells.set(walletCode, code);
  const data = beginCell();
  if (layout === "tether") data.storeUint(0, STATUS_BITS);
  data.storeCoins(0).storeAddress(Address.parseRaw(owner)).storeAddress(Address.parseRaw(master));
  if (layout === "standard") data.storeRef(code);
  return { code, data: data.endCell() };
}

/** The contract that holds `owner`'s jettons. It is on the basechain, wherever its owner is. */
export function jettonWalletAddress(jetton: Jetton, owner: string): string {
  return contractAddress(0, jettonWalletInit(jetton, owner)).toRawString();
}

/** From a jetton wallet's data cell, which one that is not deployed does not have. */
export function jettonBalance({ layout }: Pick<Jetton, "layout">, dataBoc: string | null): bigint {
  if (dataBoc === null) return 0n;
  return Cell.fromBase64(dataBoc)
    .beginParse()
    .skip(layout === "tether" ? STATUS_BITS : 0)
    .loadCoins();
}
