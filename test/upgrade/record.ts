import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { localJetton, usdtVariables } from "../../src/dev/ton/jettons/contracts.ts";
import { seal } from "../../src/ledger/seal/seal.ts";
import { allChecks } from "../../src/oversight/reconciliation/all-checks.ts";
import { reconcile } from "../../src/oversight/reconciliation/run.ts";
import { readWallet } from "../../src/rails/ton/wallets/store.ts";
import { issueToken } from "../../src/runtime/access/tokens.ts";
import { compareWithSeen } from "../../src/runtime/restore/progress.ts";
import { takeLease } from "../../src/runtime/temporal/leases.ts";
import { checkFloats } from "../../src/treasury/floats/check.ts";
import { assertNothingLocal, version, writeRecording } from "../replay/recording.ts";
import { reachEveryState } from "../replay/states.ts";
import { createTestDatabase } from "../support/database.ts";
import { openDeal, TON } from "../support/deals.ts";
import { type Arena, createArena, freshAmount } from "../support/matchmaking.ts";
import { openUsdtDeal } from "../support/usdt.ts";
import { dumpData, dumpsFolder, loadDump, migrationChecksums } from "./dump.ts";
import { readAll } from "./reads.ts";

const lists = [
  ...["deals", "events", "ledger/feed", "ledger/holds", "ledger/accounts/alice/history"].map(
    (path) => `/api/v1/${path}`,
  ),
  ...["accounts", "account_transactions", "audit_log", "queue", "sessions", "momo_payments"].map(
    (path) => `/admin/${path}`,
  ),
  ...["treasury/withdrawals", "reconciliation", "unknown_messages", "approvals", "floats/movements"].map(
    (path) => `/admin/${path}`,
  ),
].map((path) => `${path}?limit=1000`);

async function postTo(arena: Arena, path: string, body: object) {
  const reply = await arena.post(path, body, randomUUID());
  expect(reply.code, JSON.stringify(reply)).toBeUndefined();
  return reply;
}

function transfer(arena: Arena, amount: number, hold?: string) {
  const entries = [
    { account: "alice", asset: "USD", debit: amount, hold },
    { account: "bob", asset: "USD", credit: amount },
  ];
  return postTo(arena, "/ledger/transfers", { type: "SALE", description: "It's “sold”", metadata: { n: 1 }, entries });
}

async function useTheLedger(arena: Arena) {
  const post = (path: string, body = {}) => postTo(arena, `/ledger${path}`, body);
  await post("/assets", { id: "USD", decimals: 2 });
  await post("/books", { id: "shop", assets: ["USD"] });
  const details = {
    flags: ["USER_3"],
    userData: { u128: String(2n ** 127n), u64: "1", u32: 2 },
    metadata: { tier: "🙂" },
  };
  await post("/accounts", { id: "alice", book: "shop", policy: "CappedOverdraft", floor: "-1000", ...details });
  for (const id of ["bob", "closed"]) await post("/accounts", { id, book: "shop", policy: "NoOverdraft" });
  for (const step of ["alice/freeze", "alice/unfreeze", "closed/close"]) await post(`/accounts/${step}`);

  const hold = () => post("/holds", { account: "alice", asset: "USD", amount: 50 });
  await transfer(arena, 30, (await hold()).id);
  await post(`/holds/${(await hold()).id}/release`);
  await hold();
  await post(`/transfers/${(await transfer(arena, 70)).txRef}/reverse`);
}

/** A USDT deal that is paid out, another that is funded, and another jetton whose return waits for its approval. */
async function useJettons(arena: Arena) {
  const [paidOut, funded] = [await openUsdtDeal(arena, { payoutMemo: "4711" }), await openUsdtDeal(arena)];
  for (const deal of [paidOut, funded]) await deal.fund();
  await paidOut.release();
  await paidOut.finish();
  await arena.chain.sendJetton({ from: "a-stranger", to: funded.opened.depositAddress, amount: 1n, jetton: "other" });
  await arena.mine(6);
  await postTo(arena, `/admin/deals/${funded.id}/jettons/return`, { master: localJetton("other").master });
  await arena.mineUntil(async () => (await arena.get("/admin/approvals")).items[0]);

  await issueToken(arena.db, "backend", { kind: "apiKey", scopes: ["deals"], readOnly: false });
  const token = await issueToken(arena.db, "on-call", { kind: "operator", role: "operator" });
  const url = `/admin/deals/${funded.id}/extendDeadline`;
  const reply = await arena.app.inject({
    method: "POST",
    url,
    headers: { "x-admin-token": token },
    payload: { seconds: 60 },
  });
  expect(reply.statusCode).toBe(200);
  return paidOut.opened.depositAddress;
}

/** A stake at Airtel, one that a wrong setting stops, and the floats. */
async function useMobileMoney(arena: Arena) {
  await (await arena.newPlayer("256701")).join(freshAmount());
  await postTo(arena, "/admin/floats/movements", {
    provider: "airtel",
    kind: "floatIn",
    amount: 1000,
    reason: "From the bank",
  });
  await checkFloats(arena.services.matchmaking);
  await arena.momo.configure({ refuseNextPayments: { count: 1, code: "INVALID_CALLBACK_URL_HOST" } });
  await (await arena.newPlayer()).join(freshAmount(), "payment_failed");
  await takeLease(arena.db, "recorded", {}, 1);
}

/** A restore that is noticed and an unknown message, as an operator leaves them. */
async function haveAnIncident(arena: Arena) {
  const { keyring, chain } = arena.services.ton;
  const wallet = await readWallet(arena.db, keyring.addressOf("treasury"));
  const validUntil = new Date((await chain.head()).time.getTime() + 600_000);
  const order = { seqno: wallet.nextSeqno, validUntil, destination: await arena.chain.addressOf("thief") };
  await chain.broadcast(keyring.sign({ ...wallet, ...order, amountNano: TON / 10n }).boc);
  const { txHash } = await arena.mineUntil(async () => (await arena.get("/admin/unknown_messages")).items[0]);
  await postTo(arena, `/admin/unknown_messages/${txHash}/write_off`, { reason: "A leaked key" });

  const seen = { type: "deal", status: "FUNDED", version: 4 } as const;
  await compareWithSeen(arena.db, { id: randomUUID(), runId: randomUUID(), now: new Date().toISOString(), seen });
  await postTo(arena, "/admin/payments/resume", { reason: "Recovered" });
}

test("record a dump with data of every kind", async () => {
  const arena = await createArena({ server: "dev", env: { ...usdtVariables(), DAILY_LIMIT_TON: "100000" } });
  onTestFinished(() => arena.close());
  const { disputed, phones } = await reachEveryState(arena);
  await openDeal(arena);
  await useTheLedger(arena);
  const endedAddress = await useJettons(arena);
  await useMobileMoney(arena);
  const sealHead = await seal(arena.db);
  const { core } = arena.services;
  const checks = allChecks(arena.services).filter(({ name }) => name !== "workflows");
  const report = await reconcile({ ...core, signal: core.stopping }, checks, randomUUID());
  expect(report.findings).toEqual([]);
  // These leave wake-ups unsent, and a transfer outside the feed and the seal.
  await arena.chain.send({ from: "a-stranger", to: endedAddress, amountNano: 1n });
  await haveAnIncident(arena);
  await transfer(arena, 5);

  await arena.mineUntil(async () => (await arena.rows`SELECT 1 FROM changed_wallets`).length > 0);
  const dump = await dumpData(arena.env.DATABASE_URL);
  const migrations = migrationChecksums();
  const schema = Math.max(...Object.keys(migrations).map((name) => Number.parseInt(name, 10)));

  // From a copy, in which no workflow can change anything between the dump and the reads.
  const copy = await createTestDatabase({ migrated: false });
  onTestFinished(() => copy.close());
  await loadDump(copy.url, schema, dump);
  const singles = ["/admin/treasury", "/admin/payments", `/admin/reconciliation/${report.id}`];
  const replies = await readAll(copy.db, [...lists, ...singles, ...phones.map((phone) => `/api/v1/player/${phone}`)]);

  const openDispute = { input: disputed.input, depositAddress: disputed.opened.depositAddress };
  // The mnemonic was made for this recording, and has never had coins outside the simulator.
  const facts = { schema, migrations, sealHead, throwawayMnemonic: arena.env.TON_MNEMONIC, openDispute, replies };
  const text = `${JSON.stringify(facts).replaceAll("},{", "},\n{")}\n`;
  expect(JSON.parse(text)).toEqual(facts);
  assertNothingLocal(dump + text, [arena.env.DATABASE_URL]);
  writeRecording(join(dumpsFolder, `${version}.sql`), dump);
  writeRecording(join(dumpsFolder, `${version}.json`), text);
});
