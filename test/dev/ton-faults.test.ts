import { afterEach, beforeEach, expect, test } from "vitest";
import { type LocalChainUnderTest, startLocalChain, TON, testKeyring } from "../rails/ton/local-chain.ts";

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

test("serves another network's id", async () => {
  const globalId = async () => (await local.request("/api/v3/masterchainInfo")).body.last.global_id;
  expect(await globalId()).toBe(-3);
  await local.sandbox.configure({ globalId: -239 });
  expect(await globalId()).toBe(-239);
});

test("enforces a key, and a rate limit with and without it", async () => {
  const ask = (key) => local.request(`/api/v3/masterchainInfo?api_key=${key}`);
  const burst = async (key) => (await Promise.all([key, key, key].map(ask))).map(({ status }) => status).sort();
  await local.sandbox.configure({ apiKey: "good", otherNetworkApiKey: "mainnet", requestsPerSecond: 2 });
  expect([(await ask("bad")).status, (await ask("mainnet")).status]).toEqual([401, 403]);
  expect(await burst("")).toEqual([200, 429, 429]);
  expect(await burst("good")).toEqual([200, 200, 429]);
  await expect.poll(async () => (await ask("good")).status).toBe(200);
});

test("a lost block is lacking from every route until it is found", async () => {
  const { sandbox, chain } = local;
  const shown = async () => [
    (await chain.head()).seqno,
    await inBlock(2),
    (await chain.accountTransactions(wallet, 0n)).length,
    (await chain.accountStates([wallet])).get(wallet).balanceNano,
    (await local.request("/api/v3/blocks?workchain=-1")).body.blocks.map(({ seqno }) => seqno),
  ];
  await sandbox.configure({ lostBlocks: [2] });
  await local.fund("treasury", TON);
  expect(await shown()).toEqual([1, undefined, 0, 0n, [1]]);
  await sandbox.mine();
  expect(await shown()).toEqual([3, undefined, 0, 0n, [3, 1]]);
  await sandbox.configure({ lostBlocks: [] });
  expect(await shown()).toEqual([3, 1, 1, TON, [3, 2, 1]]);
});

test("fails block listings alone, and spoils one account's row alone", async () => {
  const other = await local.fund("other", TON);
  await local.fund("treasury", TON);
  await local.sandbox.configure({ failBlockListings: true, unreadableAccounts: [wallet] });
  expect((await local.request("/api/v3/transactionsByMasterchainBlock?seqno=2")).status).toBe(500);
  const { accounts } = (await local.request(`/api/v3/accountStates?address=${wallet},${other}`)).body;
  expect(Object.fromEntries(accounts.map((row) => [row.address.toLowerCase(), row.balance]))).toEqual({
    [wallet]: null,
    [other]: String(TON),
  });
});

test("trails by more than a message's lifetime, so that one timed by its head has expired", async () => {
  await local.fund("treasury");
  await local.sandbox.mine(1, 4000);
  await local.sandbox.configure({ lagSeconds: 3700 });
  expect((await local.chain.head()).seqno).toBe(2);
  await expect(local.chain.broadcast((await local.signPayment("treasury")).boc)).rejects.toThrow("exitcode=35");
});

test("forwarding to the masterchain costs 0.01 TON, and is skipped where that is lacking", async () => {
  const destination = `-1:${"7".repeat(64)}`;
  const validUntil = new Date(Date.now() + 3600_000);
  for (const [label, spareNano] of [
    ["short", 5_000_000n],
    ["enough", 15_000_000n],
  ]) {
    await local.fund(label, TON + spareNano);
    await local.chain.broadcast(testKeyring.sign({ label, seqno: 0, validUntil, destination, amountNano: TON }).boc);
    await local.sandbox.mine(2);
  }
  const from = testKeyring.addressOf("enough");
  expect(await local.sandbox.received(destination)).toEqual([{ from, amountNano: TON, comment: null }]);
  const [sent] = (await local.request(`/api/v3/transactions?account=${from}`)).body.transactions;
  expect(sent.description.action.total_fwd_fees).toBe("10000000");
});

test("shows the comments that an address got", async () => {
  const comment = "é".repeat(200);
  const from = await local.sandbox.send({ from: "payer", to: wallet, amountNano: TON, comment });
  await local.sandbox.mine();
  expect(await local.sandbox.received(wallet)).toEqual([{ from, amountNano: TON, comment }]);
});
