import { hkdfSync } from "node:crypto";
import { Address, comment, internal } from "@ton/core";
import { mnemonicToPrivateKey, mnemonicValidate, mnemonicWordList } from "@ton/crypto";
import { HoldfastError } from "../../../common/errors.ts";
import type { TonNetwork } from "../rules/chain.ts";
import { jettonTransferBody } from "../rules/jetton-messages.ts";
import { type SignedMessage, type WalletV3, walletFromSeed } from "../rules/wallet-v3.ts";

const MNEMONIC_WORDS = 24;
const SEED_BYTES = 32;
const KEY_ID_BYTES = 8;

export type TransferOrder = {
  label: string;
  /** The wallet's address, which says whose key signs. Without it the current key does. */
  from?: string;
  seqno: number;
  /** By the chain's clock, rounded down to a second. The wallet refuses the message from that second on. */
  validUntil: Date;
  destination: string;
  memo?: string | null;
  amountNano: bigint;
  /** Sends the whole balance, whatever `amountNano` says. */
  takesAll?: boolean;
  /** Makes it an order to the wallet's own jetton wallet, with `amountNano` in that jetton. */
  jetton?: { wallet: string; queryId: bigint; gasNano: bigint } | undefined;
};

/** TON is sent so that it cannot come back. An order is sent so that its gas does, if the jetton wallet refuses it. */
function messageOf({ destination, memo, amountNano, jetton }: TransferOrder, from: string) {
  if (!jetton) {
    const body = memo ? comment(memo) : undefined;
    return internal({ to: Address.parseRaw(destination), value: amountNano, bounce: false, body });
  }
  const { queryId, gasNano } = jetton;
  const body = jettonTransferBody({
    queryId,
    amount: amountNano,
    to: destination,
    responseTo: from,
    memo: memo || null,
  });
  return internal({ to: Address.parseRaw(jetton.wallet), value: gasNano, bounce: true, body });
}

export const TREASURY_LABEL = "treasury";

/** A treasury wallet is stored under this label once its key is replaced. Its key still follows from the plain one. */
export function formerTreasuryLabel(keyId: string): string {
  return `${TREASURY_LABEL}:${keyId}`;
}

/** A label names a wallet: `deal:<dealId>` or `treasury`. */
export type Keyring = {
  /** A public fingerprint of the current mnemonic and the network. */
  keyId: string;
  /** That one first, and then those of the previous mnemonics. */
  keyIds: string[];
  addressOf(label: string, keyId?: string): string;
  sign(order: TransferOrder): SignedMessage;
};

export type Mnemonics = { mnemonic: string; previousMnemonics?: readonly string[] };

export async function readMnemonic(mnemonic: string, setting = "TON_MNEMONIC"): Promise<string[]> {
  const refusal = (cause: string) => new HoldfastError("INVALID_INPUT", `${setting}: ${cause}`);
  const words = mnemonic.toLowerCase().match(/\S+/g) ?? [];
  if (words.length !== MNEMONIC_WORDS) throw refusal(`must be ${MNEMONIC_WORDS} words, but has ${words.length}`);
  const unknown = words.findIndex((word) => !mnemonicWordList.includes(word));
  if (unknown >= 0) throw refusal(`word ${unknown + 1} is not in the word list; check its spelling`);
  if (!(await mnemonicValidate(words))) {
    throw refusal(
      "fails its checksum; check the words and their order, and that it is a TON mnemonic with no password",
    );
  }
  return words;
}

/**
 * Each wallet has its own key, derived from the mnemonic, the network and its label. So no counter can hand one
 * address to two deals, and a message signed for testnet is worthless on mainnet. Changing the derivation would
 * strand every coin. The secrets stay in closures, where no logger or serialiser reaches them.
 */
async function openKey(words: string[], network: TonNetwork) {
  const { secretKey } = await mnemonicToPrivateKey(words);
  const rootSeed = secretKey.subarray(0, SEED_BYTES);
  const derive = (info: string, bytes: number) => Buffer.from(hkdfSync("sha256", rootSeed, "", info, bytes));
  return {
    // Outside the labels' prefix, so that no label's key begins with these public bytes.
    keyId: derive(`holdfast/key-id/${network}`, KEY_ID_BYTES).toString("hex"),
    walletOf(stored: string): WalletV3 {
      const label = stored.startsWith(formerTreasuryLabel("")) ? TREASURY_LABEL : stored;
      return walletFromSeed(derive(`holdfast/v1/${network}/${label}`, SEED_BYTES));
    },
  };
}

export async function openKeyring({
  mnemonic,
  previousMnemonics = [],
  network,
}: Mnemonics & { network: TonNetwork }): Promise<Keyring> {
  const current = await openKey(await readMnemonic(mnemonic), network);
  const keys = new Map([[current.keyId, current]]);
  for (const [index, previous] of previousMnemonics.entries()) {
    const key = await openKey(await readMnemonic(previous, `TON_PREVIOUS_MNEMONICS, number ${index + 1}`), network);
    keys.set(key.keyId, key);
  }

  function signerOf({ label, from }: TransferOrder): WalletV3 {
    for (const key of keys.values()) {
      const wallet = key.walletOf(label);
      if (wallet.address === (from ?? wallet.address)) return wallet;
    }
    throw new Error(
      `This worker lacks the mnemonic of wallet ${from}. See "holdfast keys" and TON_PREVIOUS_MNEMONICS.`,
    );
  }

  return {
    keyId: current.keyId,
    keyIds: [...keys.keys()],
    addressOf(label, keyId = current.keyId) {
      const key = keys.get(keyId);
      if (!key) throw new RangeError(`There is no key ${keyId} in this keyring`);
      return key.walletOf(label).address;
    },
    sign(order) {
      const { seqno, validUntil, amountNano, takesAll } = order;
      if (amountNano <= 0n) throw new RangeError(`A transfer must move coins, but its amount is ${amountNano}`);
      const wallet = signerOf(order);
      const message = messageOf(order, wallet.address);
      return wallet.sign({ seqno, validUntilSeconds: Math.floor(validUntil.getTime() / 1000), message, takesAll });
    },
  };
}
