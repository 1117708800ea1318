import { afterEach, beforeEach, expect, test } from "vitest";
import { type LocalChainUnderTest, startLocalChain, TON, testKeyring } from "../ton/local-chain.ts";

let local: LocalChainUnderTest;
beforeEach(async () => {
  local = await startLocalChain();
});
afterEach(() => local.close());

const wallet = testKeyring.addressOf("treasury");

async function statuses(count) {
  const seen = [];
  while (seen.length < count) seen.push((await local.request("/api/v3/masterchainInfo")).status);
  return seen;
}

async function inBlock(seqno) {
  return (await local.chain.blockTransactions(seqno))?.filter(({ account }) => account === wallet).length;
}

test("down: the routes fail while the chain goes on, and only they count as requests", async () => {
  await local.sandbox.configure({ down: true });
  await local.sandbox.configure({ lagBlocks: 0, down: null });
  await local.fund("treasury", TON);
  expect(await statuses(2)).toEqual([503, 503]);
  expect(await local.sandbox.balance(wallet)).toBe(TON);
  expect(await local.sandbox.stats()).toEqual({ requests: 2, head: 2 });
});

test("fails the next requests, or every Nth", async () => {
  await local.sandbox.configure({ failNextRequests: 3, failStatus: 429 });
  expect((await local.request("/api/v3/transactions")).body).toEqual({
    ok: false,
    result: "Ratelimit exceed",
    code: 429,
  });
  expect(await statuses(3)).toEqual([429, 429, 200]);
  await local.sandbox.configure({ failEveryNthRequest: 2, failStatus: 502 });
  expect(await statuses(4)).toEqual([200, 502, 200, 502]);
});

test("lag: head, blocks, transactions and states stay behind together", async () => {
  const { sandbox, chain } = local;
  await local.fund("treasury", TON);
  const before = [await chain.head(), await chain.accountStates([wallet]), await chain.accountTransactions(wallet, 0n)];
  await sandbox.configure({ lagBlocks: 2 });
  await sandbox.send({ from: "payer", to: wallet, amountNano: TON });
  await sandbox.mine(2, 600);
  const now = [await chain.head(), await chain.accountStates([wallet]), await chain.accountTransactions(wallet, 0n)];
  expect(now).toEqual(before);
  expect(await inBlock(3)).toBeUndefined();
  await sandbox.mine();
  expect(await inBlock(3)).toBe(1);
  expect((await chain.accountStates([wallet])).get(wallet).balanceNano).toBe(await sandbox.balance(wallet));
});

test.each([2, undefined])("a block is missing for a while behind the head (seqno %s)", async (seqno) => {
  await local.sandbox.configure({ missingBlock: { requests: 2, seqno } });
  await local.fund("treasury");
  await local.sandbox.mine();
  expect([await inBlock(3), await inBlock(2), await inBlock(2), await inBlock(2)]).toEqual([
    0,
    undefined,
    undefined,
    1,
  ]);
});

test.each([[[wallet]], [undefined]])("hides a transaction from its block alone (accounts %j)", async (accounts) => {
  await local.sandbox.configure({ hideTransactions: { count: 1, accounts } });
  await local.fund("treasury");
  await local.fund("treasury");
  expect([await inBlock(2), await inBlock(3)]).toEqual([0, 1]);
  expect(await local.chain.accountTransactions(wallet, 0n)).toHaveLength(2);
});

test.each([997, 999, 1000, 2500])("the client reads a block padded with %i strangers whole", async (padBlocks) => {
  await local.sandbox.configure({ padBlocks });
  await local.fund("treasury");
  const transactions = await local.chain.blockTransactions(2);
  expect(transactions).toHaveLength(padBlocks + 3);
  expect(transactions.at(-1).account).toBe(wallet);
  const { body } = await local.request("/api/v3/transactionsByMasterchainBlock?seqno=2&limit=4&offset=1");
  expect(body.transactions.map(({ lt }) => BigInt(lt))).toEqual(
    transactions
      .map(({ lt }) => lt)
      .slice(-5, -1)
      .reverse(),
  );
});

test("null balances change nothing for the client", async () => {
  await local.fund("treasury");
  const before = await local.chain.blockTransactions(2);
  await local.sandbox.configure({ nullBalances: true });
  const [row] = (await local.request("/api/v3/transactions")).body.transactions;
  expect([row.account_state_before.balance, row.account_state_after.balance]).toEqual([null, null]);
  expect(await local.chain.blockTransactions(2)).toEqual(before);
});

test("drops an accepted message, then applies one while answering 500", async () => {
  await local.fund("treasury");
  await local.sandbox.configure({ dropNextMessages: 1, applyNextMessagesWith500: 1 });
  const { boc } = await local.signPayment("treasury");
  for (const [status, paidNano] of [
    [200, 0n],
    [500, TON],
  ]) {
    expect((await local.request("/api/v3/message", { boc })).status).toBe(status);
    await local.sandbox.mine(2);
    expect(await local.sandbox.balance(local.payee)).toBe(paidNano);
  }
});
