import { hkdfSync } from "node:crypto";
import { Address, comment, internal } from "@ton/core";
import { mnemonicToPrivateKey, mnemonicValidate, mnemonicWordList } from "@ton/crypto";
import { HoldfastError } from "../../../common/errors.ts";
import type { TonNetwork } from "../rules/chain.ts";
import { jettonTransferBody } from "../rules/jetton-messages.ts";
import { type SignedMessage, walletFromSeed } from "../rules/wallet-v3.ts";

const MNEMONIC_WORDS = 24;
const SEED_BYTES = 32;
const KEY_ID_BYTES = 8;

export type TransferOrder = {
  label: string;
  seqno: number;
  /** By the chain's clock, rounded down to a second. The wallet refuses the message from that second on. */
  validUntil: Date;
  destination: string;
  memo?: string | null;
  amountNano: bigint;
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

/** A label names a wallet: `deal:<dealId>` or `treasury`. */
export type Keyring = {
  /** A public fingerprint of the mnemonic and the network. */
  keyId: string;
  addressOf(label: string): string;
  sign(order: TransferOrder): SignedMessage;
};

export async function readMnemonic(mnemonic: string): Promise<string[]> {
  const refusal = (cause: string) => new HoldfastError("INVALID_INPUT", `TON_MNEMONIC: ${cause}`);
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
export async function openKeyring({ mnemonic, network }: { mnemonic: string; network: TonNetwork }): Promise<Keyring> {
  const { secretKey } = await mnemonicToPrivateKey(await readMnemonic(mnemonic));
  const rootSeed = secretKey.subarray(0, SEED_BYTES);
  const derive = (info: string, bytes: number) => Buffer.from(hkdfSync("sha256", rootSeed, "", info, bytes));
  const walletOf = (label: string) => walletFromSeed(derive(`holdfast/v1/${network}/${label}`, SEED_BYTES));
  return {
    // Outside the labels' prefix, so that no label's key begins with these public bytes.
    keyId: derive(`holdfast/key-id/${network}`, KEY_ID_BYTES).toString("hex"),
    addressOf: (label) => walletOf(label).address,
    sign(order) {
      const { label, seqno, validUntil, amountNano } = order;
      if (amountNano <= 0n) throw new RangeError(`A transfer must move coins, but its amount is ${amountNano}`);
      const wallet = walletOf(label);
      const message = messageOf(order, wallet.address);
      return wallet.sign({ seqno, validUntilSeconds: Math.floor(validUntil.getTime() / 1000), message });
    },
  };
}
