import { createHmac } from "node:crypto";
import { inspect } from "node:util";
import { Cell, internal, loadMessage } from "@ton/core";
import { keyPairFromSeed, mnemonicToPrivateKey } from "@ton/crypto";
import { WalletContractV3R2 } from "@ton/ton";
import { expect, test } from "vitest";
import { openKeyring } from "../../../src/rails/ton/keys/keyring.ts";
import { TEST_MNEMONIC, TON, testKeyring } from "./local-chain.ts";

const words = TEST_MNEMONIC.split(" ");
const label = "deal:00000000-0000-4000-8000-000000000001";
const order = {
  label,
  seqno: 0,
  validUntil: new Date(2e12 + 999),
  destination: `0:${"ab".repeat(32)}`,
  amountNano: TON,
};

test("the derivation never changes", () => {
  expect(testKeyring.keyId).toBe("6c7117199038d870");
  expect(testKeyring.addressOf("treasury")).toBe("0:a8161fa3c6195f26481a2763ac907a41fdc498f4045fa14029e36e2503e6336b");
});

test.each([0, 7])("at seqno %i it signs what the library signs with the key of RFC 5869", async (seqno) => {
  const root = (await mnemonicToPrivateKey(words)).secretKey.subarray(0, 32);
  const extracted = createHmac("sha256", Buffer.alloc(32)).update(root).digest();
  const seed = createHmac("sha256", extracted).update(`holdfast/v1/testnet/${label}\x01`).digest();
  const { publicKey, secretKey } = keyPairFromSeed(seed);
  const wallet = WalletContractV3R2.create({ workchain: 0, publicKey });
  const messages = [internal({ to: order.destination, value: TON, bounce: false })];
  const expected = wallet.createTransfer({ seqno, secretKey, sendMode: 3, timeout: 2e9, messages });

  const { body, init } = loadMessage(Cell.fromBase64(testKeyring.sign({ ...order, seqno }).boc).beginParse());
  expect(testKeyring.addressOf(label)).toBe(wallet.address.toRawString());
  expect(body.hash()).toEqual(expected.hash());
  expect(
    body
      .beginParse()
      .skip(512 + 32)
      .loadUint(32),
  ).toBe(2e9);
  expect(Boolean(init)).toBe(seqno === 0);
});

test("networks and labels share no wallet", async () => {
  const mainnet = await openKeyring({ mnemonic: TEST_MNEMONIC, network: "mainnet" });
  const addresses = [mainnet, testKeyring].flatMap((keyring) =>
    [label, "treasury"].map((label) => keyring.addressOf(label)),
  );
  expect(new Set(addresses).size).toBe(4);
  expect(mainnet.keyId).not.toBe(testKeyring.keyId);
});

test("case and white space in a mnemonic do not matter", async () => {
  const mnemonic = `\ufeff ${words.join(" \r\n\t").toUpperCase()}\n`;
  expect((await openKeyring({ mnemonic, network: "testnet" })).keyId).toBe(testKeyring.keyId);
});

test.each([
  ["must be 24 words, but has 0", []],
  ["must be 24 words, but has 23", words.slice(1)],
  ["word 3 is not in the word list", words.with(2, "balanse")],
  ["fails its checksum", words.toReversed()],
])("refuses a mnemonic without repeating it: %s", async (cause, given) => {
  const error = await openKeyring({ mnemonic: given.join(" "), network: "testnet" }).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "INVALID_INPUT", message: expect.stringContaining(`TON_MNEMONIC: ${cause}`) });
  expect(given.filter((word) => error.message.includes(word))).toEqual([]);
});

test("a keyring shows nothing but its id", () => {
  expect(JSON.parse(JSON.stringify(testKeyring))).toEqual({ keyId: testKeyring.keyId, keyIds: [testKeyring.keyId] });
  expect(inspect(testKeyring, { showHidden: true, depth: 10 })).not.toMatch(/giraffe|Buffer|Uint8Array|KeyObject/);
});

test.each([{ amountNano: 0n }, { amountNano: -1n }, { seqno: -1 }, { validUntil: new Date(Number.NaN) }])(
  "does not sign an order with %o",
  (fault) => expect(() => testKeyring.sign({ ...order, ...fault })).toThrow(),
);
