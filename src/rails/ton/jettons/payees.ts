import { Cell } from "@ton/core";
import type { Chain } from "../rules/chain.ts";
import { type Jetton, jettonWalletAddress, STATUS_BITS } from "../rules/jetton-wallet.ts";

function isJettonWallet(usdt: Jetton, address: string, dataBoc: string): boolean {
  try {
    const data = Cell.fromBase64(dataBoc).beginParse();
    if (usdt.layout === "tether") data.skip(STATUS_BITS);
    data.loadCoins();
    return jettonWalletAddress(usdt, data.loadAddress().toRawString()) === address;
  } catch {
    return false;
  }
}

/**
 * For each address, whether it is USDT's master or someone's jetton wallet. The chain takes a transfer to such a one,
 * and nobody can ever spend it. Only the account's data shows this, so it is asked just before signing.
 */
export async function findDeadEnds(chain: Chain, usdt: Jetton, addresses: string[]): Promise<Map<string, boolean>> {
  const states = await chain.accountStates(addresses, { withData: true });
  return new Map(
    addresses.map((address) => {
      const data = states.get(address)?.data;
      return [address, address === usdt.master || (data !== undefined && isJettonWallet(usdt, address, data))];
    }),
  );
}
