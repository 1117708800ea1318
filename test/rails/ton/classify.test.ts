import { afterAll, expect, test } from "vitest";
import { balanceChange } from "../../../src/rails/ton/rules/chain.ts";
import { classifyInbound, JETTON_NOTICE_OPCODE } from "../../../src/rails/ton/rules/classify.ts";
import { startLocalChain, TON, testKeyring } from "./local-chain.ts";

const { chain, sandbox, fund, signPayment, close } = await startLocalChain();
afterAll(close);

/** Also checks that the account's transactions add up to its balance. */
async function classesOf(address) {
  const transactions = await chain.accountTransactions(address, 0n);
  expect(transactions.reduce((total, each) => total + balanceChange(each), 0n)).toBe(await sandbox.balance(address));
  return transactions.map(classifyInbound);
}

test.each([
  ["a plain transfer", { amountNano: TON }, "payment", TON],
  ["a transfer with a comment", { amountNano: TON, comment: "🙂\0".repeat(200) }, "payment", TON],
  ["a bounceable transfer", { amountNano: TON, bounce: true }, "bouncedAway", 0n],
  ["bounceable dust that cannot pay for its return", { amountNano: 1000n, bounce: true }, "payment", 1000n],
  ["a jetton notice", { amountNano: 1n, opcode: JETTON_NOTICE_OPCODE }, "jettonNotice", 1n],
  ["a bounceable jetton notice", { amountNano: TON, bounce: true, opcode: JETTON_NOTICE_OPCODE }, "bouncedAway", 0n],
  ["a transfer that only looks bounced", { amountNano: TON, opcode: 0xffffffff }, "payment", TON],
  ["a message with no coins", { amountNano: 0n }, "none", 0n],
])("%s to an undeployed wallet", async (name, send, expected, staysNano) => {
  const to = testKeyring.addressOf(name);
  await sandbox.send({ from: "payer", to, ...send });
  await sandbox.mine(2);
  expect(await classesOf(to)).toEqual([expected]);
  expect(await sandbox.balance(to)).toBe(staysNano);
});

test("a bounce is no payment to its sender", async () => {
  const from = await sandbox.send({ from: "bounced", to: testKeyring.addressOf("x"), amountNano: TON, bounce: true });
  await sandbox.mine(2);
  expect(await classesOf(from)).toEqual(["payment", "external", "bouncedBack"]);
});

test("a deployed wallet keeps a bounceable transfer", async () => {
  const to = await fund("deployed");
  await chain.broadcast((await signPayment("deployed")).boc);
  await sandbox.send({ from: "payer", to, amountNano: TON, bounce: true });
  await sandbox.mine();
  expect(await classesOf(to)).toEqual(["payment", "external", "payment"]);
});

test("a transaction with no inbound message is none", async () => {
  const [deposit] = await chain.accountTransactions(await fund("ticked"), 0n);
  expect(classifyInbound({ ...deposit, inbound: null })).toBe("none");
});
