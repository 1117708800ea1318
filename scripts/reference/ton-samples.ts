import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { balanceChange, type Chain, type ChainTransaction } from "../../src/rails/ton/rules/chain.ts";
import { classifyInbound } from "../../src/rails/ton/rules/classify.ts";
import { createTonCenter } from "../../src/rails/ton/ton-center/client.ts";
import { startLocalServer } from "../../test/rails/ton/local-server.ts";
import type { Check } from "./check.ts";

export type Row = {
  account: string;
  hash: string;
  in_msg: { hash_norm?: string } | null;
  account_state_before: { balance: string | null };
  account_state_after: { balance: string | null };
};
type Sample = { transactions?: Row[] };

export function readTonSamples(folder: string): Map<string, Sample> {
  const samples = join(folder, "samples", "ton-center");
  return new Map(readdirSync(samples).map((file) => [file, JSON.parse(readFileSync(join(samples, file), "utf8"))]));
}

/** Runs the production client against a server that replays the sample. */
export async function replay<T>(sample: Sample, read: (chain: Chain) => Promise<T>): Promise<T> {
  const server = await startLocalServer(({ url }) => {
    const account = url.searchParams.get("account")?.toUpperCase();
    const transactions = sample.transactions?.filter((row) => !account || row.account === account);
    return { body: { ...sample, transactions } };
  });
  try {
    return await read(createTonCenter({ url: server.url, network: "mainnet", requestsPerSecond: 1000 }));
  } finally {
    server.close();
  }
}

export function readAccounts(sample: Sample): Promise<ChainTransaction[]> {
  const accounts = new Set(sample.transactions?.map((row) => row.account.toLowerCase()));
  return replay(sample, async (chain) =>
    (await Promise.all([...accounts].map((account) => chain.accountTransactions(account, 0n)))).flat(),
  );
}

export function checkBalances({ transactions: rows = [] }: Sample, transactions: ChainTransaction[]): string {
  assert.equal(transactions.length, rows.length, "the client left out a transaction");
  let compared = 0;
  for (const { hash, account_state_before: before, account_state_after: after } of rows) {
    const transaction = transactions.find((read) => read.hash === Buffer.from(hash, "base64").toString("hex"));
    assert.ok(transaction, `the client did not return ${hash}`);
    if (before.balance === null || after.balance === null) continue;
    assert.equal(balanceChange(transaction), BigInt(after.balance) - BigInt(before.balance));
    compared++;
  }
  return `${rows.length} transactions, ${compared} balance changes`;
}

/** Class, aborted, coins in, coins out, fees. */
function figures(transaction: ChainTransaction) {
  const { inbound, outbound, aborted, feesNano } = transaction;
  const received = inbound?.kind === "internal" ? inbound.valueNano : 0n;
  return [classifyInbound(transaction), aborted, received, outbound.map(({ valueNano }) => valueNano), feesNano];
}

const expectations: Record<string, (sample: Sample) => Promise<string>> = {
  async "masterchain_info.json"(sample) {
    const head = await replay(sample, (chain) => chain.head());
    assert.deepEqual(head, { seqno: 51_317_643, time: new Date("2025-08-26T21:01:20Z") });
    return "the head";
  },

  async "transaction_aborted.json"(sample) {
    const transactions = await readAccounts(sample);
    assert.deepEqual(transactions.map(figures), [
      ["payment", true, 3_000_000_000n, [], 0n],
      ["external", false, 0n, [3_000_000_000n], 3_729_600n],
    ]);
    const [deposit, sent] = transactions;
    assert.equal(deposit?.inbound?.kind === "internal" && deposit.inbound.source, sent?.account);
    assert.equal(sent?.outbound[0]?.destination, deposit?.account);
    assert.deepEqual([deposit?.previousLt, deposit?.masterchainSeqno], [0n, 38_216_277]);
    return checkBalances(sample, transactions);
  },

  async "transaction_bounced.json"(sample) {
    const transactions = await readAccounts(sample);
    assert.deepEqual(transactions.map(figures), [
      ["bouncedAway", true, 100_000_000n, [97_854_000n], 2_147_138n],
      ["external", false, 0n, [100_000_000n], 3_512_432n],
    ]);
    return checkBalances(sample, transactions);
  },

  async "transaction_failed.json"(sample) {
    const transactions = await readAccounts(sample);
    const runs = [0n, 0n, 0n, 1n, 0n, 0n, 0n, 0n, 0n, 0n].map((rent) => ["external", true, 0n, [], 2_307_600n + rent]);
    assert.deepEqual(transactions.map(figures), runs);
    const hashes = transactions.map(({ inbound }) => inbound?.kind === "external" && inbound.normalizedHash);
    assert.equal(new Set(hashes).size, 1, "one message ran ten times, so it has one normalized hash");
    return checkBalances(sample, transactions);
  },

  async "block_transactions.json"(sample) {
    const readBlock = async (chain: Chain) => (await chain.blockTransactions(51_319_006)) ?? [];
    const transactions = await replay(sample, readBlock);
    const counts = Object.entries(Object.groupBy(transactions, classifyInbound)).map(([k, all]) => [k, all.length]);
    assert.deepEqual(Object.fromEntries(counts), {
      none: 2,
      external: 4,
      jettonNotice: 2,
      payment: 8,
      jettonExcess: 2,
    });

    const stripped = structuredClone(sample);
    const given = stripped.transactions?.filter((row) => row.in_msg?.hash_norm) ?? [];
    for (const row of given) delete row.in_msg?.hash_norm;
    assert.equal(given.length, 2);
    assert.deepEqual(await replay(stripped, readBlock), transactions, "our normalized hash differs from TON Center's");
    return `${checkBalances(sample, transactions)}, ${given.length} normalized hashes`;
  },
};

/** A file with no expectation fails, and so does an expectation with no file. */
export function tonSampleChecks(folder: string): Check[] {
  const samples = readTonSamples(folder);
  return [...new Set([...samples.keys(), ...Object.keys(expectations)])].map((file) => ({
    name: `TON Center sample ${file}`,
    async run() {
      const [sample, expectation] = [samples.get(file), expectations[file]];
      assert.ok(sample, "the file is missing");
      assert.ok(expectation, "nothing says what this file must show");
      return expectation(sample);
    },
  }));
}
