import { Address } from "@ton/core";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { type LocalChainUnderTest, startLocalChain, TON, testKeyring } from "../rails/ton/local-chain.ts";

let local: LocalChainUnderTest;
beforeEach(async () => {
  local = await startLocalChain();
});
afterEach(() => local.close());

const to = testKeyring.addressOf("treasury");

describe("sending from a name", () => {
  test("all queued sends arrive in the next block, in order, from one real wallet", async () => {
    const { sandbox, chain, request } = local;
    const from = await sandbox.addressOf("a/b ü");
    const amounts = [3n, 2n ** 63n - 1n, 1n, 5n * TON];
    for (const amountNano of amounts) expect(await sandbox.send({ from: "a/b ü", to, amountNano })).toBe(from);
    expect(await sandbox.balance(to)).toBe(0n);

    const { head } = await sandbox.mine();
    const deposits = (await chain.blockTransactions(head)).filter(({ account }) => account === to);
    expect(deposits.map(({ inbound }) => [inbound.source, inbound.valueNano])).toEqual(amounts.map((n) => [from, n]));
    expect(deposits.slice(1).map(({ previousLt }) => previousLt)).toEqual(deposits.slice(0, -1).map(({ lt }) => lt));
    const { wallets } = (await request(`/api/v3/walletStates?address=${from}`)).body;
    expect(wallets).toMatchObject([{ is_wallet: true, wallet_type: "wallet v3 r2", seqno: 4 }]);
  });

  test("an account that a bounce left empty is dropped, and starts afresh", async () => {
    const { sandbox, chain } = local;
    await sandbox.send({ from: "payer", to, amountNano: TON, bounce: true });
    await sandbox.mine();
    const [bounce] = await chain.accountTransactions(to, 0n);
    expect((await chain.accountStates([to])).get(to)).toEqual({ address: to, balanceNano: 0n, lastLt: bounce.lt });
    await local.fund("treasury");
    expect(await chain.accountTransactions(to, bounce.lt)).toMatchObject([{ previousLt: 0n }]);
  });

  test("the longest comment arrives whole", async () => {
    const comment = "€".repeat(2000);
    await local.sandbox.send({ from: "payer", to, amountNano: TON, comment });
    await local.sandbox.mine();
    const [{ in_msg }] = (await local.request(`/api/v3/transactions?account=${to}`)).body.transactions;
    expect([in_msg.value, in_msg.message_content.decoded.comment]).toEqual([String(TON), comment]);
  });
});

describe("a signed message", () => {
  test("runs once in the next block, and its coins arrive a block later", async () => {
    const { sandbox, chain, payee } = local;
    await local.fund("treasury");
    const { boc } = await local.signPayment("treasury");
    await Promise.all([chain.broadcast(boc), chain.broadcast(boc)]);
    await sandbox.mine();
    expect(await sandbox.balance(payee)).toBe(0n);
    await sandbox.mine();
    expect(await sandbox.balance(payee)).toBe(TON);
    const [, sent, ...others] = await chain.accountTransactions(to, 0n);
    // Deploying a v3r2 wallet and one transfer, and a little rent if the test took minutes.
    expect(sent.feesNano - 2_767_200n).toBeOneOf([0n, 1n]);
    expect(others).toEqual([]);
  });

  test("of two for one seqno, only the first lands", async () => {
    await local.fund("treasury");
    for (const amount of [TON, 2n * TON])
      await local.chain.broadcast((await local.signPayment("treasury", 0, amount)).boc);
    await local.sandbox.mine(3);
    expect(await local.sandbox.balance(local.payee)).toBe(TON);
  });

  test("that the wallet cannot afford spends its seqno and sends nothing", async () => {
    await local.fund("treasury", TON);
    const { boc } = await local.signPayment("treasury", 0, TON);
    await local.chain.broadcast(boc);
    await local.sandbox.mine();
    expect((await local.chain.accountTransactions(to, 0n))[1]).toMatchObject({ aborted: false, outbound: [] });
    await expect(local.chain.broadcast(boc)).rejects.toThrow("exitcode=33");
  });

  test("is refused without coins and, at seqno 0 too, once expired; one that expires in the queue never runs", async () => {
    const { sandbox, chain } = local;
    const { boc } = await local.signPayment("treasury");
    await expect(chain.broadcast(boc)).rejects.toThrow("cannot apply external message");
    await local.fund("treasury");
    await chain.broadcast(boc);
    await sandbox.mine(2, 3600);
    expect(await chain.accountTransactions(to, 0n)).toHaveLength(1);
    await expect(chain.broadcast(boc)).rejects.toThrow("exitcode=35");
  });
});

describe("blocks", () => {
  test("the clock keeps what it was advanced by", async () => {
    const startedAt = Date.now();
    await local.sandbox.mine(1, 86_400);
    const { head, time } = await local.sandbox.mine(100_000);
    expect(await local.chain.head()).toEqual({ seqno: 100_002, time });
    expect(time.getTime()).toBeGreaterThan(startedAt + 86_399_000);
    expect(time.getTime()).toBeLessThanOrEqual(Date.now() + 86_400_000);
    expect(await local.chain.blockTransactions(head - 500)).toEqual([]);
  });

  test("come by themselves with autoMine", async () => {
    await local.sandbox.configure({ autoMine: true });
    await local.sandbox.send({ from: "payer", to, amountNano: TON });
    await expect.poll(() => local.sandbox.balance(to)).toBe(TON);
  });
});

describe("TON Center's routes", () => {
  test("filter, sort and page, with addresses and hashes in any form", async () => {
    for (const amountNano of [1n, 2n, 3n]) await local.fund("treasury", amountNano);
    const list = async (query) => (await local.request(`/api/v3/transactions?${query}`)).body.transactions;
    const values = async (query) => (await list(query)).map(({ in_msg }) => in_msg.value).join();
    const [, second] = await list(`account=${to}`);
    const hash = Buffer.from(second.hash, "base64");
    expect(second.account).toBe(to.toUpperCase());
    expect(await values(`account=${Address.parse(to).toString({ urlSafe: false })}`)).toBe("3,2,1");
    expect(await values(`account=${to}&sort=asc&limit=1&offset=1&unknown=1`)).toBe("2");
    expect(await values(`account=${to}&start_lt=${second.lt}`)).toBe("3,2");
    expect(await values(`account=${to}&end_lt=${second.lt}`)).toBe("2,1");
    expect(await values(`account=${to}&account=${local.payee}&mc_seqno=2`)).toBe("1");
    for (const form of ["hex", "base64", "base64url"]) expect(await values(`hash=${hash.toString(form)}`)).toBe("2");
  });

  test("take a thousand addresses, and leave out those never seen", async () => {
    await local.fund("treasury");
    const unseen = Array.from({ length: 999 }, (_, index) => `address=0:${String(index).padStart(64, "0")}`);
    const { body } = await local.request(`/api/v3/accountStates?${unseen.join("&")}&address=${to}`);
    expect(body.accounts).toMatchObject([{ address: to.toUpperCase(), balance: "10000000000", status: "uninit" }]);
  });

  test.each([
    [404, "transactionsByMasterchainBlock?seqno=2"],
    [422, "transactionsByMasterchainBlock?seqno=x"],
    [422, "transactions?account=nonsense"],
    [422, "transactions?start_lt=x"],
    [422, "accountStates"],
    [500, "transactions?limit=1001"],
    [401, "message", {}],
    [500, "message", { boc: "nonsense" }],
  ])("answer %i to %s", async (status, path, body = undefined) => {
    expect(await local.request(`/api/v3/${path}`, body)).toEqual({ status, body: { error: expect.any(String) } });
  });
});

test.each([
  ["POST", "send", { from: "a", to: "x", amountNano: "1" }, "to: must be a TON address"],
  ["POST", "send", { from: "a", to, amountNano: 1.5 }, "amountNano: must be a whole number"],
  ["POST", "send", { to, amountNano: "1" }, "from: is required"],
  ["POST", "blocks", { count: 0 }, "count:"],
  ["POST", "blocks", { advanceSeconds: -1 }, "advanceSeconds:"],
  ["POST", "blocks", { advanceSeconds: 2 ** 32 }, "past the year 2100"],
  ["PUT", "settings", { automine: true }, "automine: unknown field"],
  ["PUT", "settings", { down: true, failStatus: 200 }, "failStatus: must be 429 or 5xx"],
  ["PUT", "settings", { down: true, hideTransactions: { count: 1, accounts: ["x"] } }, "hideTransactions.accounts[0]"],
])("%s /ton/%s refuses %j and changes nothing", async (method, path, body, cause) => {
  const reply = await local.request(`/ton/${path}`, body, method);
  expect(reply).toMatchObject({ status: 400, body: { detail: expect.stringContaining(cause) } });
  expect((await local.chain.head()).seqno).toBe(1);
});
