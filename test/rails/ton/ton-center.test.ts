import { inspect } from "node:util";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { createTonCenter } from "../../../src/rails/ton/ton-center/client.ts";
import { startLocalChain, TON } from "./local-chain.ts";
import { startLocalServer } from "./local-server.ts";

const local = await startLocalChain();
afterAll(local.close);

const wallet = await local.fund("treasury");
const signed = await local.signPayment("treasury");
await local.chain.broadcast(signed.boc);
await local.sandbox.mine();
const [deposit, payout] = (await local.request(`/api/v3/transactions?account=${wallet}&sort=asc`)).body.transactions;
const head = await local.request("/api/v3/masterchainInfo");
const apiKey = "secret-key-123";

async function clientOf(answer, options = {}) {
  const server = await startLocalServer(answer);
  onTestFinished(server.close);
  return { ...server, chain: createTonCenter({ url: server.url, apiKey, requestsPerSecond: 1000, ...options }) };
}

async function listing(...transactions) {
  return (await clientOf(() => ({ body: { transactions } }))).chain;
}

describe("reading", () => {
  test("gives a transaction in Holdfast's terms", async () => {
    expect(await local.chain.accountTransactions(wallet, BigInt(deposit.lt))).toEqual([
      {
        account: wallet,
        hash: Buffer.from(payout.hash, "base64").toString("hex"),
        lt: BigInt(payout.lt),
        previousLt: BigInt(deposit.lt),
        time: new Date(payout.now * 1000),
        masterchainSeqno: 3,
        inbound: { kind: "external", normalizedHash: signed.normalizedHash },
        outbound: [
          {
            destination: local.payee,
            valueNano: TON,
            hash: Buffer.from(payout.out_msgs[0].hash, "base64").toString("hex"),
            body: payout.out_msgs[0].message_content.body,
          },
        ],
        feesNano: BigInt(payout.total_fees) + 266_669n,
        aborted: false,
        exitCode: 0,
        bouncedAway: false,
      },
    ]);
    expect(await local.chain.accountTransactions(wallet, BigInt(payout.lt))).toEqual([]);
  });

  test("a block that is not indexed is null", async () => {
    expect(await local.chain.blockTransactions(1)).toEqual([]);
    expect(await local.chain.blockTransactions(999)).toBeNull();
  });

  test("asks for states a hundred at a time, and gives zeros for an unknown address", async () => {
    const unknown = Array.from({ length: 250 }, (_, index) => `0:${String(index).padStart(64, "0")}`);
    const before = await local.sandbox.stats();
    const states = await local.chain.accountStates([...unknown, wallet, ...unknown]);
    expect((await local.sandbox.stats()).requests - before.requests).toBe(3);
    expect(states.size).toBe(251);
    expect(states.get(unknown[5])).toEqual({ address: unknown[5], balanceNano: 0n, lastLt: 0n });
    const balanceNano = await local.sandbox.balance(wallet);
    expect(states.get(wallet)).toEqual({ address: wallet, balanceNano, lastLt: BigInt(payout.lt) });
  });

  test("an account's null balance is unknown, not zero", async () => {
    const accounts = [{ address: wallet, status: "active", balance: null, last_transaction_lt: "5" }];
    const { chain } = await clientOf(() => ({ body: { accounts } }));
    expect([...(await chain.accountStates([wallet, local.payee])).keys()]).toEqual([local.payee]);
  });

  test("a row that names no account spoils only the one that it stands for", async () => {
    const others = [1, 2, 3, 4].map((digit) => `0:${String(digit).repeat(64)}`);
    const { chain } = await clientOf(({ url }) => ({
      body: { accounts: url.searchParams.getAll("address").includes(wallet) ? [null] : [] },
    }));
    expect([...(await chain.accountStates([others[0], wallet, ...others])).keys()].sort()).toEqual(others);
  });

  test("finds the first block that the indexer lacks, in few requests", async () => {
    const { chain, sandbox, close } = await startLocalChain();
    onTestFinished(close);
    await sandbox.mine(60_000);
    for (const lostBlocks of [[], [10], [11], [12, 13], [25_010], [25_011, 40_000], [59_999], [60_000]]) {
      await sandbox.configure({ lostBlocks: [9, ...lostBlocks] });
      const before = await sandbox.stats();
      expect(await chain.indexedThrough(10, 60_000)).toBe((lostBlocks[0] ?? 60_001) - 1);
      expect((await sandbox.stats()).requests - before.requests).toBeLessThan(22);
    }
  });

  test("a head that names no network is not taken on trust", async () => {
    const last = { ...head.body.last, global_id: undefined };
    const { chain } = await clientOf(() => ({ body: { last } }), { network: "testnet" });
    await expect(chain.head()).rejects.toThrow("global_id");
  });

  test("works out a normalized hash that is left out", async () => {
    const chain = await listing({ ...payout, in_msg: { ...payout.in_msg, hash_norm: undefined } });
    expect((await chain.blockTransactions(3))[0].inbound.normalizedHash).toBe(signed.normalizedHash);
  });

  test.each([{ emulated: true }, { finality: "pending" }, { finality: "confirmed" }, { finality: 1 }])(
    "ignores a transaction with %o",
    async (mark) => {
      const chain = await listing({ ...deposit, ...mark });
      expect(await chain.blockTransactions(2)).toEqual([]);
      expect(await chain.accountTransactions(wallet, 0n)).toEqual([]);
    },
  );

  test.each([
    ["nothing", null],
    ["no fees", { ...payout, total_fees: null }],
    ["a float", { ...payout, total_fees: "1.5" }],
    ["its inbound message lost", { ...payout, in_msg: null }],
    ["its outbound message lost", { ...payout, out_msgs: [] }],
    ["an outbound message of no value", { ...payout, out_msgs: [{ ...payout.out_msgs[0], value: null }] }],
    ["an inbound message of no value", { ...payout, in_msg: { ...deposit.in_msg, value: null } }],
    ["an external with no body", { ...payout, in_msg: { source: null, value: null } }],
  ])("a row with %s spoils no block, but is an error in an account's own list", async (_name, row) => {
    const chain = await listing(row, deposit);
    expect((await chain.blockTransactions(2)).map(({ lt }) => lt)).toEqual([BigInt(deposit.lt)]);
    await expect(chain.accountTransactions(wallet, 0n)).rejects.toThrow(/^TON Center sent/);
  });

  test("a block in which nothing is readable does not pass for an empty one", async () => {
    await expect((await listing({ ...deposit, lt: 5 })).blockTransactions(2)).rejects.toThrow("lt:");
  });

  test("refuses an answer to another question", async () => {
    const chain = await listing(deposit);
    await expect(chain.blockTransactions(3)).rejects.toThrow("gave block 2 when asked for 3");
    await expect(chain.accountTransactions(local.payee, 0n)).rejects.toThrow("other transactions");
    await expect(chain.accountTransactions(wallet, BigInt(deposit.lt))).rejects.toThrow("other transactions");
  });

  test("calls for the head share a request in flight, and none that is over", async () => {
    const { chain, requests } = await clientOf(() => head);
    await Promise.all([chain.head(), chain.head()]);
    expect(requests).toHaveLength(1);
    await chain.head();
    expect(requests).toHaveLength(2);
  });
});

describe("requests", () => {
  test.each(["", "/", "/api/v3", "/api/v3/"])("takes a URL that ends in %j", async (ending) => {
    const { url, requests } = await clientOf(() => head);
    await createTonCenter({ url: `${url}/ton${ending}`, apiKey, requestsPerSecond: 1 }).head();
    expect(requests[0].url.pathname + requests[0].url.search).toBe("/ton/api/v3/masterchainInfo");
    expect(requests[0].headers["x-api-key"]).toBe(apiKey);
  });

  test("tries again after 429, 5xx and a broken connection", async () => {
    const failures = [{ status: 429, body: {} }, "reset", { status: 502, body: "<html>" }];
    const { chain } = await clientOf((_request, index) => failures[index] ?? head);
    expect((await chain.head()).seqno).toBe(3);
  });

  test("tries again after a timeout", async () => {
    const { chain } = await clientOf((_request, index) => (index ? head : "hang"), {
      requestTimeoutMilliseconds: 1000,
    });
    expect((await chain.head()).seqno).toBe(3);
  });

  test("gives up after four tries, or when the call's time is up", async () => {
    const down = await clientOf(() => ({ status: 503, body: "down" }));
    await expect(down.chain.head()).rejects.toThrow("503: down");
    expect(down.requests).toHaveLength(4);
    const silent = await clientOf(() => "hang", { callTimeoutMilliseconds: 100 });
    await expect(silent.chain.head()).rejects.toThrow("within 100 ms");
  });

  test.each([
    [401, "check TONCENTER_API_KEY"],
    [403, "a key for this network"],
    [302, "302"],
  ])("explains %i at once, without the key", async (status, advice) => {
    const { chain, requests } = await clientOf(() => ({ status, headers: { location: "/x" }, body: `bad ${apiKey}` }));
    const error = await chain.head().catch((thrown) => thrown);
    expect(error.message).toContain(advice);
    expect(inspect(error)).not.toContain(apiKey);
    expect(requests).toHaveLength(1);
  });

  test("refuses a key that no header can carry, without repeating it", () => {
    expect(() => createTonCenter({ url: local.url, apiKey: "se\ncret", requestsPerSecond: 1 })).toThrow(
      /^TONCENTER_API_KEY: must be printable ASCII with no spaces$/,
    );
  });

  test("keeps to the rate limit, and a broadcast goes ahead of waiting reads", async () => {
    const answer = () => ({ body: { transactions: [], message_hash: "" } });
    const { chain, requests } = await clientOf(answer, { requestsPerSecond: 2 });
    const startedAt = Date.now();
    const reads = [1, 2, 3, 4, 5, 6].map((seqno) => chain.blockTransactions(seqno));
    await Promise.all([...reads, chain.broadcast("boc")]);
    expect(Date.now() - startedAt).toBeGreaterThanOrEqual(3000);
    expect(requests.findIndex(({ method }) => method === "POST")).toBeLessThan(4);
  });

  test("turns reads away once a thousand wait", async () => {
    const { chain } = await clientOf(() => "hang", { requestsPerSecond: 1, callTimeoutMilliseconds: 200 });
    const results = await Promise.allSettled(Array.from({ length: 1005 }, () => chain.blockTransactions(1)));
    expect(results.filter(({ reason }) => /already wait/.test(reason.message))).toHaveLength(4);
  });

  test("a broadcast is tried twice on a fault, and once when the wallet refuses it", async () => {
    const { chain, requests } = await clientOf(() => ({ status: 500, body: "timeout" }));
    await expect(chain.broadcast(signed.boc)).rejects.toThrow("500");
    expect(requests).toHaveLength(2);

    const before = await local.sandbox.stats();
    await expect(local.chain.broadcast(signed.boc)).rejects.toThrow("exitcode=33");
    expect((await local.sandbox.stats()).requests - before.requests).toBe(1);
  });
});
