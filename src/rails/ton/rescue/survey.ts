import { Cell } from "@ton/core";
import { type Keyring, TREASURY_LABEL } from "../keys/keyring.ts";
import type { Chain } from "../rules/chain.ts";
import { type Jetton, jettonBalance, jettonWalletAddress } from "../rules/jetton-wallet.ts";
import { dealWalletLabel } from "../wallets/store.ts";

/** A rescue knows only the keys and the chain. */
export type RescueDependencies = { keyring: Keyring; chain: Chain; usdt: Jetton | null };

export type FoundWallet = {
  /** Null for a treasury wallet. */
  dealId: string | null;
  keyId: string;
  label: string;
  address: string;
  jettonWallet: string | null;
  tonNano: bigint;
  usdtUnits: bigint;
  seqno: number;
  lastLt: bigint;
};

const WALLETS_PER_BATCH = 50;

/** What each of these deals' wallets and the treasury wallet hold, under every key. The treasuries come last. */
export async function survey(
  { keyring, chain, usdt }: RescueDependencies,
  dealIds: readonly string[],
  progress: (read: number, total: number) => void = () => {},
): Promise<FoundWallet[]> {
  const candidates = [...dealIds, null].flatMap((dealId) => keyring.keyIds.map((keyId) => ({ dealId, keyId })));
  const found: FoundWallet[] = [];
  for (let start = 0; start < candidates.length; start += WALLETS_PER_BATCH) {
    const batch = candidates.slice(start, start + WALLETS_PER_BATCH).map(({ dealId, keyId }) => {
      const label = dealId === null ? TREASURY_LABEL : dealWalletLabel(dealId);
      const address = keyring.addressOf(label, keyId);
      return { dealId, keyId, label, address, jettonWallet: usdt && jettonWalletAddress(usdt, address) };
    });
    const accounts = batch.flatMap(({ address, jettonWallet }) => (jettonWallet ? [address, jettonWallet] : address));
    const states = await chain.accountStates(accounts, { withData: true });
    const stateOf = (address: string) => {
      const state = states.get(address);
      if (!state) throw new Error(`TON Center does not give the state of ${address}. Run the command again.`);
      return state;
    };
    for (const wallet of batch) {
      const { balanceNano, lastLt, data } = stateOf(wallet.address);
      const usdtUnits =
        usdt && wallet.jettonWallet ? jettonBalance(usdt, stateOf(wallet.jettonWallet).data ?? null) : 0n;
      // A v3 wallet's data begins with its seqno.
      const seqno = data ? Cell.fromBase64(data).beginParse().loadUint(32) : 0;
      found.push({ ...wallet, tonNano: balanceNano, usdtUnits, seqno, lastLt });
    }
    progress(found.length, candidates.length);
  }
  return found;
}
