import { createHash } from "node:crypto";
import { internal } from "@ton/core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { localJetton, usdtVariables } from "../../src/dev/ton/jettons/contracts.ts";
import { identifyUsdt } from "../../src/rails/ton/jettons/identify.ts";
import {
  classifyJettonActivity,
  jettonBalance,
  jettonChange,
  jettonTransferBody,
  jettonWalletAddress,
  MAX_JETTON_AMOUNT,
  readJettonMessage,
  walletFromSeed,
} from "../../src/rails/ton/rules/index.ts";
import { startLocalChain, TON } from "../rails/ton/local-chain.ts";

const usdt = localJetton("USDT");
let local: Awaited<ReturnType<typeof startLocalChain>>;
let wallets = 0;

beforeAll(async () => {
  local = await startLocalChain();
});
afterAll(() => local.close());

const newWallet = () => walletFromSeed(createHash("sha256").update(`jettons/${wallets++}`).digest());

async function activitiesOf(owner: string) {
  return (await local.chain.accountTransactions(jettonWalletAddress(usdt, owner), 0n)).map(classifyJettonActivity);
}

/** The balance by the wallet's data, which its classified transactions must add up to. */
async function balanceOf(owner: string) {
  const wallet = jettonWalletAddress(usdt, owner);
  const state = (await local.chain.accountStates([wallet], { withData: true })).get(wallet);
  const balance = jettonBalance(usdt, state.data ?? null);
  expect((await activitiesOf(owner)).reduce((total, each) => total + jettonChange(each), 0n)).toBe(balance);
  expect(await local.sandbox.jettonWallet(owner)).toEqual({ amount: balance, wallet });
  return balance;
}

/** A wallet with 100 units and gas, which can pay once. */
async function holder() {
  const wallet = newWallet();
  await local.sandbox.send({ from: "payer", to: wallet.address, amountNano: TON });
  await local.sandbox.sendJetton({ from: "payer", to: wallet.address, amount: 100n });
  await local.sandbox.mine(2);
  async function pay(to: string, { amount = 40n, value = TON / 20n, blocks = 5 } = {}) {
    const body = jettonTransferBody({ queryId: 7n, amount, to, responseTo: wallet.address, memo: "m".repeat(120) });
    const message = internal({ to: jettonWalletAddress(usdt, wallet.address), value, bounce: true, body });
    await local.chain.broadcast(wallet.sign({ seqno: 0, validUntilSeconds: 2 ** 32 - 1, message }).boc);
    await local.sandbox.mine(blocks);
  }
  return { address: wallet.address, pay };
}

test("the master tells its wallets' code and layout, and an address that is no master is refused", async () => {
  const found = await identifyUsdt(local.chain, usdtVariables().USDT_MASTER);
  expect(found.layout).toBe("standard");
  expect(jettonWalletAddress(found, local.payee)).toBe(jettonWalletAddress(usdt, local.payee));
  const { address } = await holder();
  await expect(identifyUsdt(local.chain, address)).rejects.toThrow(/USDT_MASTER: .* is not a jetton's master/);
  await expect(identifyUsdt(local.chain, jettonWalletAddress(usdt, address))).rejects.toThrow(/not a jetton's master/);
});

test.each([0n, 1n, TON / 20n])("a deposit that forwards %d is credited in one block", async (forwardNano) => {
  const { address: to } = newWallet();
  const from = await local.sandbox.sendJetton({ from: "alice", to, amount: 5n, forwardNano, comment: "hé" });
  await local.sandbox.mine();
  expect(await activitiesOf(to)).toEqual([{ kind: "credit", amount: 5n, from, queryId: 0n }]);
  expect(await local.sandbox.receivedJettons(to)).toEqual([{ from, amount: 5n, comment: "hé" }]);
  await local.sandbox.mine();
  const notices = (await local.chain.accountTransactions(to, 0n)).map(({ inbound }) => readJettonMessage(inbound.body));
  expect(notices).toEqual(forwardNano ? [{ kind: "notice", queryId: 0n, amount: 5n, from, memo: "hé" }] : []);
  expect(await balanceOf(from)).toBe(0n);
});

test("a look-alike calls itself USDT, has a master of its own and can exceed 64 bits", async () => {
  const { address: to } = await holder();
  await local.sandbox.sendJetton({ from: "mallory", to, amount: MAX_JETTON_AMOUNT, jetton: "fake" });
  await local.sandbox.mine(2);
  expect(await balanceOf(to)).toBe(100n);
  expect(await local.chain.jettonHoldings(to)).toMatchObject([
    { master: usdt.master, amount: 100n, symbol: "USDT", decimals: 6 },
    { master: localJetton("fake").master, amount: MAX_JETTON_AMOUNT, symbol: "USDT" },
  ]);
});

test("a payment takes a block a hop, and its message leads to the credit", async () => {
  const [payer, { address: payee }] = [await holder(), newWallet()];
  await payer.pay(payee, { blocks: 2 });
  const debit = (await activitiesOf(payer.address)).at(-1);
  expect(debit).toMatchObject({ kind: "debit", amount: 40n, to: payee, by: payer.address, memo: "m".repeat(120) });
  expect(await local.chain.transactionByMessage(debit.messageHash)).toBeNull();
  await local.sandbox.mine();
  const credit = await local.chain.transactionByMessage(debit.messageHash);
  expect(credit.account).toBe(debit.toWallet);
  expect(classifyJettonActivity(credit)).toEqual({ kind: "credit", amount: 40n, from: payer.address, queryId: 7n });
  expect([await balanceOf(payer.address), await balanceOf(payee)]).toEqual([60n, 40n]);
});

describe("a payment that fails", () => {
  test.each([
    ["too little TON", { value: TON / 50n }, /too little TON/, true],
    ["far too little TON", { value: TON / 500n }, /out of gas/, false],
    ["too few jettons", { amount: 101n }, /too few jettons/, true],
    ["a payee on the masterchain", { to: `-1:${"3".repeat(64)}` }, /not on the basechain/, true],
    ["a lock", { lock: "sending" }, /locked/, true],
    ["a refusal that is set", { faults: { refuseNextJettonTransfers: 1 } }, /too little TON/, true],
    ["starvation that is set", { faults: { starveNextJettonTransfers: 1 } }, /out of gas/, false],
  ])("is refused for %s", async (_, { to = local.payee, lock, faults = {}, ...payment }, cause, bouncedAway) => {
    const payer = await holder();
    if (lock) await local.sandbox.lockJetton(payer.address, lock);
    await local.sandbox.configure(faults);
    await payer.pay(to, payment);
    const last = (await local.chain.accountTransactions(jettonWalletAddress(usdt, payer.address), 0n)).at(-1);
    expect(classifyJettonActivity(last)).toMatchObject({ kind: "refused", cause: expect.stringMatching(cause) });
    expect(last.bouncedAway).toBe(bouncedAway);
    expect(await balanceOf(payer.address)).toBe(100n);
  });

  test.each([
    [0, "returned", 100n],
    [1, "returnLost", 60n],
  ])("bounces off a locked payee, with %d bounces starved", async (starveNextJettonBounces, kind, balance) => {
    const [payer, { address: payee }] = [await holder(), newWallet()];
    await local.sandbox.lockJetton(payee, true);
    await local.sandbox.configure({ starveNextJettonBounces });
    await payer.pay(payee);
    const [, debit, bounce] = await activitiesOf(payer.address);
    expect(await local.chain.transactionByMessage(debit.messageHash)).toMatchObject({ aborted: true, exitCode: 45 });
    expect(bounce).toEqual({ kind, amount: 40n, queryId: 7n });
    expect([await balanceOf(payer.address), await balanceOf(payee)]).toEqual([balance, 0n]);
  });
});

test("the issuer locks a wallet, takes from it and unlocks it, each by a message from the master", async () => {
  const owner = await holder();
  await local.sandbox.lockJetton(owner.address, true);
  await local.sandbox.seizeJetton(owner.address, 30n);
  await local.sandbox.lockJetton(owner.address, false);
  await local.sandbox.mine(4);
  await owner.pay(local.payee);
  expect((await activitiesOf(owner.address)).slice(1)).toMatchObject([
    { kind: "status", maySend: false, mayReceive: false },
    { kind: "debit", amount: 30n, by: usdt.master },
    { kind: "status", maySend: true, mayReceive: true },
    { kind: "debit", amount: 40n, by: owner.address },
  ]);
  expect(await balanceOf(owner.address)).toBe(30n);
  await expect(local.sandbox.seizeJetton(owner.address, 31n)).rejects.toThrow(/holds only 30/);
});
