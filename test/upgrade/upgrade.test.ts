import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { sql } from "slonik";
import { describe, expect, onTestFinished, test } from "vitest";
import { assertSchemaIsCurrent, migrate } from "../../src/db/migrate.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { verifySeal } from "../../src/ledger/seal/verification.ts";
import { holdingsCheck } from "../../src/oversight/reconciliation/checks/holdings.ts";
import { runChecks } from "../../src/oversight/reconciliation/run.ts";
import { parseAddress } from "../../src/rails/ton/rules/address.ts";
import { createTestDatabase } from "../support/database.ts";
import { FLAT_FEE, startDeal, TON } from "../support/deals.ts";
import { runChecksOn } from "../support/reconciliation.ts";
import { createWorld, type World } from "../support/world.ts";
import { dumpsFolder, loadDump, migrationChecksums } from "./dump.ts";
import { readAll } from "./reads.ts";

const read = (file: string) => readFileSync(join(dumpsFolder, file), "utf8");
const versions = globSync("*.sql", { cwd: dumpsFolder }).map((file) => file.replace(/\.sql$/, ""));

/** The simulator's chain is a new one. The deposit is made again, and the stored wallet is told that it knows it. */
async function putCoinsBack(world: World, depositAddress: string, amountNano: bigint) {
  const address = parseAddress(depositAddress, "testnet", "depositAddress");
  await world.chain.send({ from: "the-past", to: address, amountNano });
  await world.chain.mine();
  const { lastLt } = (await world.services.ton.chain.accountStates([address])).get(address);
  await world.rows`UPDATE ton_wallets SET last_lt = ${lastLt} WHERE address = ${address}`;
}

/** 0.1.0 asked for the whole price again once nothing was owed. An event that it stored stays as it was. */
function withCorrectedLinks(replies: Record<string, unknown>) {
  const correct = (_: string, deal) =>
    deal?.paymentLink && deal.waitingFor !== "payment"
      ? { ...deal, paymentLink: deal.paymentLink.split("?")[0] }
      : deal;
  const corrected = Object.entries(replies).map(([path, reply]) => [
    path,
    path.includes("/deals") ? JSON.parse(JSON.stringify(reply), correct) : reply,
  ]);
  return Object.fromEntries(corrected);
}

test("there is a dump", () => expect(versions).not.toEqual([]));

describe.each(versions)("the database of %s", (version) => {
  const { schema, migrations, sealHead, throwawayMnemonic, openDispute, replies } = JSON.parse(read(`${version}.json`));

  test("its migrations are unchanged; before its release, REPLACE=1 npm run record:dump accepts a change", () => {
    const known = Object.entries(migrationChecksums()).filter(([name]) => Number.parseInt(name, 10) <= schema);
    expect(Object.fromEntries(known)).toEqual(migrations);
  });

  test("migrates, reads back whole, keeps its seal and finishes its open deal", async () => {
    const database = await createTestDatabase({ migrated: false });
    onTestFinished(() => database.close());
    expect(await loadDump(database.url, schema, read(`${version}.sql`))).toEqual([]);
    await migrate(database.url);
    await assertSchemaIsCurrent(database.url);

    const db = await openDatabase({ databaseUrl: database.url });
    try {
      // A later version may add fields.
      expect(await readAll(db, Object.keys(replies))).toMatchObject(
        version === "0.1.0" ? withCorrectedLinks(replies) : replies,
      );
      expect(await verifySeal(db, { expect: sealHead })).toEqual({ ok: true, head: sealHead, breaks: [] });
      await db.query(sql.unsafe`UPDATE ton_cursor SET block_seqno = NULL, head_seqno = 0`);
    } finally {
      await db.end();
    }

    const world = await createWorld({ templateUrl: database.url, env: { TON_MNEMONIC: throwawayMnemonic } });
    onTestFinished(() => world.close());
    const { input, depositAddress } = openDispute;
    await putCoinsBack(world, depositAddress, 2000n * TON);
    expect(await startDeal(world, input)).toMatchObject({ status: "DISPUTED", depositAddress });
    const handle = world.client.workflow.getHandle(`deal:${input.dealId}`);
    await handle.executeUpdate("resolveDispute", {
      args: [{ actor: { role: "operator", id: "o" }, ownerShareBps: 5000 }],
    });
    await world.mineUntil(async () => (await handle.query("status")).status === "PARTIALLY_REFUNDED");
    await world.mine();

    expect(await world.chain.balance(input.payoutAddress)).toBe(900n * TON);
    expect(await world.chain.balance(input.refundAddress)).toBe(1000n * TON - FLAT_FEE);
    const { core } = world.services;
    const books = await runChecksOn(world, "ledger-balanced", "seal", "balances", "deals", "matchmaking");
    const wallets = await runChecks({ ...core, signal: core.stopping }, [holdingsCheck]);
    expect([...books.findings, ...wallets.findings]).toEqual([]);
  });
});
