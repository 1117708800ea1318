import { randomUUID } from "node:crypto";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { mnemonicNew } from "@ton/crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { assertNoLiveDatabase } from "../../src/cli/rescue/live-database.ts";
import { sum } from "../../src/common/money/amounts.ts";
import { pausePayments } from "../../src/runtime/controls/gate.ts";
import { openDeal, TON, USDT } from "../support/deals.ts";
import { runHoldfast, temporaryFolder } from "../support/stack.ts";
import { createUsdtWorld, fundTreasury, openUsdtDeal, treasuryAddress, usdtOf } from "../support/usdt.ts";
import type { World } from "../support/world.ts";

const cwd = temporaryFolder();
const memo = "rescue ✓";
let world: World;
let deals: Awaited<ReturnType<typeof openDeal>>[];
let keys: Record<string, string>;
let safe: string;

beforeAll(async () => {
  world = await createUsdtWorld();
  const underOldKey = await openDeal(world);
  await underOldKey.fund();
  keys = { TON_MNEMONIC: (await mnemonicNew()).join(" "), TON_PREVIOUS_MNEMONICS: world.env.TON_MNEMONIC };
  await world.restartWith(keys);
  deals = [underOldKey, ...(await Promise.all([openUsdtDeal(world), openUsdtDeal(world), openDeal(world)]))];
  await world.db.transaction((tx) =>
    pausePayments(tx, { actor: { role: "operator", id: "o" }, reason: "Keeps gas away" }),
  );
  await fundTreasury(world, 2n * TON);
  await world.chain.sendJetton({ from: "platform", to: await treasuryAddress(world), amount: 3n * USDT });
  await Promise.all([deals[1].pay(), deals[2].pay()]);
  await world.chain.mine(4);
  await world.chain.lockJetton(deals[2].opened.depositAddress, true);
  await world.chain.configure({ autoMine: true });
  safe = await world.chain.addressOf("safe");
  const lines = ["id", ...deals.map(({ id }) => `"${id.toUpperCase()}"`), "", deals[0].id, randomUUID()];
  writeFileSync(join(cwd, "deals.txt"), `\uFEFF${lines.join("\r\n")}\r\n`);
});
afterAll(async () => {
  await world.close();
  rmSync(cwd, { recursive: true });
});

/** With no Temporal, and no database unless one is given. */
async function rescue(args: string[], more = {}) {
  const { TON_NETWORK, TONCENTER_URL, TONCENTER_REQUESTS_PER_SECOND, USDT_MASTER } = world.env;
  const env = { TON_NETWORK, TONCENTER_URL, TONCENTER_REQUESTS_PER_SECOND, USDT_MASTER, ...keys, ...more };
  const run = runHoldfast(["rescue", "--deals", "deals.txt", ...args], { env, cwd });
  return { code: await run.exited, output: run.output() };
}
const refusal = (text: string) => ({ code: 1, output: expect.stringContaining(text) });
const receiptOf = (name: string) => JSON.parse(readFileSync(join(cwd, "rescue-receipts", `${name}.json`), "utf8"));

test("it lists both assets under every key, and sends nothing unasked or beside a database that still pays", async () => {
  const { code, output } = await rescue([]);
  expect(code).toBe(0);
  expect(output).toMatch(new RegExp(`${deals[0].id} .* 10 TON and 0 USDT\n${deals[1].id} .* TON and 100 USDT`));
  expect(output).toMatch(/In all: 12[.\d]* TON and 203 USDT/);

  const sending = ["--to", safe, "--yes"];
  const { DATABASE_URL } = world.env;
  await world.rows`UPDATE payment_pauses SET ended_at = now()`;
  writeFileSync(join(cwd, "bad.txt"), `${deals[0].id}\ndeal 2\n`);
  expect(
    await Promise.all([
      rescue(["--to", safe]),
      rescue(sending, { DATABASE_URL }),
      rescue(sending, { DATABASE_URL: DATABASE_URL.replace(/\/\/.*@/, "//nobody:wrong@") }),
      rescue(["--to", deals[3].opened.depositAddress, "--yes"]),
      rescue([...sending, "--deals", "bad.txt"]),
    ]),
  ).toEqual(["Nothing was sent", "not paused", "unset DATABASE_URL", "being emptied", "line 2"].map(refusal));
  expect(await world.chain.balance(safe)).toBe(0n);
});

test("a database on a socket that the URL names in a parameter is not taken for lost", async () => {
  const server = createServer((socket) => socket.destroy()).listen(join(cwd, ".s.PGSQL.5432"));
  const checking = assertNoLiveDatabase({ DATABASE_URL: `postgres:///holdfast?host=${cwd}` });
  await expect(checking.finally(() => server.close())).rejects.toThrow("Postgres answers");
});

test("it empties every wallet that it can, and a second run finishes the rest", async () => {
  const sending = ["--to", safe, "--memo", memo, "--yes"];
  const lost = { DATABASE_URL: "postgres://holdfast@127.0.0.1:1/lost" };
  expect(await rescue(sending, lost)).toEqual(refusal(`${deals[2].id}: FAILED: its USDT did not arrive`));
  expect(await usdtOf(world, safe)).toBe(103n * USDT);
  expect(receiptOf(deals[2].id).wallets).toMatchObject([{ left: { USDT: "100000000" } }]);

  await world.chain.lockJetton(deals[2].opened.depositAddress, false);
  await world.chain.mine(3);
  expect(await rescue(sending)).toMatchObject({ code: 0 });
  expect(await rescue(sending)).toMatchObject({ code: 0 });
  // The receipts that are read below outlast this one's.
  expect(await rescue(["--to", await world.chain.addressOf("other"), "--yes"])).toMatchObject({ code: 0 });

  const jettons = await world.chain.receivedJettons(safe);
  expect(jettons.map(({ amount, comment }) => [amount, comment])).toEqual(
    [100n, 3n, 100n].map((whole) => [whole * USDT, memo]),
  );
  const wallets = await world.rows`SELECT address FROM ton_wallets`;
  expect(sum(await Promise.all(wallets.map(({ address }) => world.chain.balance(address))))).toBe(0n);
  const sent = [...deals.map(({ id }) => id), "treasury"].flatMap((name) =>
    receiptOf(name).wallets.flatMap((each) => each.sent),
  );
  const total = (wanted: string) =>
    sum(sent.filter(({ asset }) => asset === wanted).map(({ amount }) => BigInt(amount)));
  const arrivals = (await world.chain.received(safe)).filter(({ comment }) => comment === memo);
  expect([total("TON"), total("USDT")]).toEqual([sum(arrivals.map(({ amountNano }) => amountNano)), 203n * USDT]);
  expect(total("TON")).toBeGreaterThan((117n * TON) / 10n);

  const { chain } = world.services.ton;
  const [emptied] = await world.rows`SELECT address FROM ton_wallets WHERE deal_id = ${deals[0].id}`;
  expect((await chain.accountStates([emptied.address], { withData: true })).get(emptied.address).data).toBeDefined();
});
