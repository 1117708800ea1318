import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Cell, loadStateInit } from "@ton/core";
import {
  type ChainTransaction,
  classifyJettonActivity,
  jettonWalletAddress,
  readJettonMessage,
  TETHER,
} from "../../src/rails/ton/rules/index.ts";
import type { Check } from "./check.ts";
import { checkBalances, type Row, readAccounts, readTonSamples, replay } from "./ton-samples.ts";

type Traces = { traces: { transactions: Record<string, Row> }[] };

const OWNERS = {
  v3: "0:4e3664faee814fbdb6c1cb36d72bac52d15e186c11ecd664fe1b3f1a7cfd801d",
  other: "0:9da971af38d2f03abdf308d5f91636a97e5a2b07a66c39d71d7cbae3b032eddc",
  collector: "0:33a14a5a9406979d59b9328898591660b8b1736342b11632efdcc911ab9057cf",
};

const usdtWalletOf = (owner: string) => jettonWalletAddress(TETHER, owner);
const bodyOf = ({ inbound }: ChainTransaction) => readJettonMessage(inbound?.kind === "internal" ? inbound.body : null);

/** A whole transfer: the signed message, the two jetton wallets, the notice and the excess. */
async function checkTrace({ traces }: Traces, payer: string, payee: string, amount: bigint): Promise<string> {
  const rows = traces.flatMap(({ transactions }) => Object.values(transactions));
  const transactions = await readAccounts({ transactions: rows });
  const on = (account: string) => transactions.filter((transaction) => transaction.account === account);
  const [debit] = on(usdtWalletOf(payer)).map(classifyJettonActivity);
  assert.ok(debit?.kind === "debit");
  const { queryId } = debit;
  assert.deepEqual([debit.amount, debit.by, debit.to, debit.toWallet], [amount, payer, payee, usdtWalletOf(payee)]);

  const findAmong = (account: string) =>
    replay({ transactions: rows.filter((row) => row.account.toLowerCase() === account) }, (chain) =>
      chain.transactionByMessage(debit.messageHash),
    );
  const credit = await findAmong(debit.toWallet);
  assert.deepEqual(credit && classifyJettonActivity(credit), { kind: "credit", amount, from: payer, queryId });
  await assert.rejects(findAmong(usdtWalletOf(payer)), /another transaction/, "the sending hop passed for the credit");

  const [signed, excess] = on(payer);
  assert.equal(readJettonMessage(signed?.outbound[0]?.body ?? null)?.kind, "transfer");
  assert.deepEqual(excess && bodyOf(excess), { kind: "excesses", queryId });
  const [notice] = on(payee);
  assert.equal(notice && bodyOf(notice)?.kind, "notice");

  const inits = JSON.stringify(rows).matchAll(/"init_state":\{"hash":"[^"]+","body":"([^"]+)"/g);
  const codes = [...inits].map(([, boc = ""]) => loadStateInit(Cell.fromBase64(boc).beginParse()).code);
  assert.ok(
    codes.some((code) => code?.equals(Cell.fromBase64(TETHER.walletCode))),
    "Tether's wallet code differs",
  );
  return `${amount} units, ${checkBalances({ transactions: rows }, transactions)}`;
}

async function checkHoldings(sample: object): Promise<string> {
  const holdings = await replay(sample, (chain) => chain.jettonHoldings(OWNERS.collector));
  const usdt = holdings.find(({ master }) => master === TETHER.master);
  assert.deepEqual([usdt?.wallet, usdt?.amount, usdt?.decimals], [usdtWalletOf(OWNERS.collector), 3_201_565n, 6]);
  assert.ok(holdings.some(({ symbol, decimals }) => symbol === "DRIFT" && decimals === 10));
  await assert.rejects(
    replay(sample, (chain) => chain.jettonHoldings(OWNERS.v3)),
    /other jetton wallets/,
  );
  return `${holdings.length} jettons with a balance`;
}

async function checkBlock(folder: string): Promise<string> {
  const sample = readTonSamples(folder).get("block_transactions.json") ?? {};
  const transactions = (await replay(sample, (chain) => chain.blockTransactions(51_319_006))) ?? [];
  // A notice goes to the wallet's owner, so it tells whose wallet sent it.
  const ofUsdt = transactions.filter(({ account, outbound }) =>
    outbound.some(({ destination }) => usdtWalletOf(destination) === account),
  );
  const credits = ofUsdt.map(classifyJettonActivity).flatMap((each) => (each.kind === "credit" ? each.amount : []));
  assert.deepEqual(credits, [500_000_000n]);
  return "a credit of 500 USDT";
}

export function jettonSampleChecks(folder: string): Check[] {
  const sample = (file: string) => JSON.parse(readFileSync(join(folder, "samples", "jettons", file), "utf8"));
  const checks = {
    "usdt_trace_received.json": (file: string) => checkTrace(sample(file), OWNERS.v3, OWNERS.other, 3_000_000n),
    "usdt_trace_sent.json": (file: string) => checkTrace(sample(file), OWNERS.other, OWNERS.v3, 1_000_000n),
    "jetton_wallets.json": (file: string) => checkHoldings(sample(file)),
    "block_transactions.json": () => checkBlock(folder),
  };
  return Object.entries(checks).map(([file, run]) => ({ name: `USDT sample ${file}`, run: () => run(file) }));
}
