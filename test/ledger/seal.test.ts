import { sql } from "slonik";
import { expect, onTestFinished, test } from "vitest";
import { createLogger } from "../../src/common/log.ts";
import { entriesIn } from "../../src/ledger/operations.ts";
import { postForService } from "../../src/ledger/service.ts";
import { sealCheck } from "../../src/oversight/reconciliation/checks/seal.ts";
import { runChecks } from "../../src/oversight/reconciliation/run.ts";
import { ensureSchedules, schedules } from "../../src/runtime/temporal/schedules.ts";
import { runChecksOn } from "../support/reconciliation.ts";
import { runHoldfast } from "../support/stack.ts";
import { createWorld } from "../support/world.ts";
import { move, openBooks, times } from "./fixture.ts";

const { debit, credit } = entriesIn("TON");

function postDeposit(db) {
  const entries = [...debit("EXTERNAL_TON", 7n), ...credit("ESCROW:1", 7n)];
  return db.transaction((tx) => postForService(tx, [{ kind: "transfer", key: "deposit", type: "DEPOSIT", entries }]));
}

/** Transfers 1 and 3 are a caller's, and 2 is the service's. All are sealed. */
async function sealedBooks() {
  const books = await openBooks();
  onTestFinished(books.close);
  for (const id of ["a", "b"]) await books.ledger.createAccount({ id, policy: "SystemAccount" });
  await books.ledger.transfer(move("a", "b", 5n, { description: "rent", metadata: { n: 1 } }));
  await postDeposit(books.db);
  await books.ledger.transfer(move("b", "a", 2n));
  await books.ledger.updateAccount("a", { flags: ["USER_1"] });
  return { ...books, head: await books.ledger.seal() };
}

const remove = (id) => [
  sql.unsafe`DELETE FROM ledger_postings WHERE transfer_id = ${id}`,
  sql.unsafe`DELETE FROM ledger_transfers WHERE id = ${id}`,
];

test.each([
  [
    "a caller's amounts, kept balanced",
    false,
    [sql.unsafe`UPDATE ledger_postings SET amount_nano = amount_nano * 2 WHERE transfer_id = 1`],
  ],
  [
    "the service's amounts",
    true,
    [sql.unsafe`UPDATE ledger_postings SET amount_nano = amount_nano * 2 WHERE transfer_id = 2`],
  ],
  [
    "a caller's entry moved to the service",
    true,
    [sql.unsafe`UPDATE ledger_postings SET account_id = 'ESCROW:1' WHERE transfer_id = 1 AND position = 1`],
  ],
  ["a description", false, [sql.unsafe`UPDATE ledger_transfers SET description = 'gift' WHERE id = 1`]],
  ["metadata", false, [sql.unsafe`UPDATE ledger_transfers SET metadata = '{"n": 2}' WHERE id = 1`]],
  ["a removed entry", true, [sql.unsafe`DELETE FROM ledger_postings WHERE transfer_id = 2 AND position = 1`]],
  ["a removed transfer of the service", true, remove(2)],
  ["the newest transfer removed", false, remove(3)],
  [
    "the newest transfer removed with its seal",
    false,
    [...remove(3), sql.unsafe`DELETE FROM ledger_seals WHERE position = 3`],
  ],
  [
    "a transfer taken out of the feed and the chain",
    false,
    [sql.unsafe`DELETE FROM ledger_feed WHERE position = 3`, sql.unsafe`DELETE FROM ledger_seals WHERE position = 3`],
  ],
  [
    "an old version",
    false,
    [sql.unsafe`UPDATE ledger_account_versions SET frozen = true WHERE id = 'a' AND version = 1`],
  ],
  ["a removed version", false, [sql.unsafe`DELETE FROM ledger_account_versions WHERE id = 'a' AND version = 2`]],
  [
    "the policy of a service's account",
    true,
    [sql.unsafe`UPDATE ledger_accounts SET policy = 'SystemAccount' WHERE id = 'ESCROW:1'`],
  ],
])("reconciliation finds %s, and pauses: %s", async (_, pauses, statements) => {
  const { db, tamper } = await sealedBooks();
  const reconcile = () =>
    runChecks({ db, log: createLogger("silent"), signal: new AbortController().signal }, [sealCheck]);
  expect((await reconcile()).findings).toEqual([]);
  await tamper(statements);
  expect((await reconcile()).findings).toMatchObject([{ check: "seal", rule: "intact", pauses }]);
  expect(await db.exists(sql.unsafe`SELECT FROM payment_pauses`)).toBe(pauses);
});

test.each(["ledger_feed", "ledger_seals"])("%s is append-only", async (name) => {
  const { db } = await sealedBooks();
  const table = sql.identifier([name]);
  for (const statement of [
    sql.unsafe`UPDATE ${table} SET position = 9`,
    sql.unsafe`DELETE FROM ${table}`,
    sql.unsafe`TRUNCATE ${table}`,
  ]) {
    await expect(db.query(statement)).rejects.toThrow(/kept for ever/);
  }
});

test("a long chain verifies sealed or not, and a kept head shows it cut short or hashed anew", async () => {
  const { ledger, tamper, head: early } = await sealedBooks();
  await Promise.all(times(6, () => ledger.batch({ transfers: times(1000, () => move("a", "b", 1n)) })));
  expect(await ledger.verifySeal()).toEqual({ ok: true, head: early, breaks: [] });
  const head = await ledger.seal();
  expect(head).toMatch(/^6003:[0-9a-f]{64}$/);
  expect(await ledger.verifySeal({ expect: early })).toEqual({ ok: true, head, breaks: [] });

  await tamper([
    sql.unsafe`DELETE FROM ledger_seals WHERE position > 5500`,
    sql.unsafe`UPDATE ledger_transfers SET type = 'OTHER' WHERE id = 5600`,
  ]);
  expect((await ledger.verifySeal({ expect: head })).breaks).toMatchObject([
    { message: expect.stringMatching(/cut short/) },
  ]);
  await ledger.seal();
  expect((await ledger.verifySeal({ expect: head })).breaks).toMatchObject([
    { message: expect.stringMatching(/rewritten/) },
  ]);
});

test("the commands print the head, check it later, and rebuild a balance", async () => {
  const { url, tamper, head } = await sealedBooks();
  async function holdfast(...args) {
    const run = runHoldfast(args, { env: { DATABASE_URL: url } });
    return [await run.exited, run.output()];
  }
  expect(await holdfast("seal")).toEqual([0, `${head}\n`]);
  expect(await holdfast("seal", "--expect", head)).toEqual([0, `The seal holds up to ${head}\n`]);
  await tamper([
    ...remove(3),
    sql.unsafe`DELETE FROM ledger_feed WHERE position = 3`,
    sql.unsafe`DELETE FROM ledger_seals WHERE position = 3`,
  ]);
  expect(await holdfast("seal", "--expect", head)).toEqual([
    1,
    expect.stringMatching(/cut short\nThe seal is broken\n$/),
  ]);
  expect(await holdfast("ledger", "balance", "a", "TON")).toEqual([0, "-5\n"]);
  expect(await holdfast("ledger", "rebuild")).toEqual([
    0,
    expect.stringMatching(/^Corrected "a" in TON\n.*\n.*corrected: 2\n$/),
  ]);
});

test("the Schedule seals, and its run keeps the head", async () => {
  const world = await createWorld({ server: "dev" });
  onTestFinished(world.close);
  await postDeposit(world.db);
  await ensureSchedules(world.client, world.taskQueue);
  for (const id of Object.keys(schedules)) if (id !== "seal") await world.client.schedule.getHandle(id).delete();
  const schedule = world.client.schedule.getHandle("seal");
  await schedule.trigger();
  const { action } = await world.until(async () => (await schedule.describe()).info.recentActions[0]);
  const hash = await world.until(() =>
    world.db.maybeOneFirst(sql.unsafe`SELECT encode(hash, 'hex') FROM ledger_seals`),
  );
  expect(await world.client.workflow.getHandle(action.workflow.workflowId).result()).toBe(`1:${hash}`);
  expect((await runChecksOn(world, "seal")).checks).toMatchObject([
    { findingCount: 0, figures: { head: `1:${hash}` } },
  ]);
});
