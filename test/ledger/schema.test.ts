import { sql } from "slonik";
import { beforeAll, describe, expect, test } from "vitest";
import { holdIdOf, transferFingerprint, txRefOf } from "../../src/ledger/rules/keys.ts";
import { ensurePartitions } from "../../src/ledger/transfers/partitions.ts";
import { transfer, useLedger } from "./fixture.ts";

describe("Postgres itself", () => {
  const ledger = useLedger();
  let partition = "";
  const table = (name) => sql.identifier([name === "a partition" ? partition : name]);
  beforeAll(async () => {
    const [account] = await ledger.funded(10n);
    const hold = { kind: "hold", key: "ended", account, asset: "TON", amount: 1n };
    await ledger.post([hold, { kind: "release", hold: holdIdOf("caller", "ended") }]);
    partition = await ledger.db.oneFirst(sql.unsafe`SELECT tableoid::regclass::text FROM ledger_postings LIMIT 1`);
  });

  test.each(["ledger_postings", "a partition", "ledger_transfers", "ledger_account_versions", "ledger_holds"])(
    "refuses to update, delete or truncate %s",
    async (name) => {
      for (const statement of [
        sql.unsafe`UPDATE ${table(name)} SET created_at = created_at`,
        sql.unsafe`DELETE FROM ${table(name)}`,
        sql.unsafe`TRUNCATE ${table(name)} CASCADE`,
      ]) {
        await expect(ledger.db.query(statement)).rejects.toThrow(/kept for ever/);
      }
    },
  );

  test("keeps an account, its book, and a closed account as it is", async () => {
    const [open, closed] = [await ledger.account(), await ledger.account()];
    await ledger.db.query(sql.unsafe`UPDATE ledger_accounts SET closed = true WHERE id = ${closed}`);
    for (const statement of [
      sql.unsafe`DELETE FROM ledger_accounts WHERE id = ${open}`,
      sql.unsafe`UPDATE ledger_accounts SET book_id = 'deals' WHERE id = ${open}`,
      sql.unsafe`UPDATE ledger_accounts SET closed = false WHERE id = ${closed}`,
    ]) {
      await expect(ledger.db.query(statement)).rejects.toMatchObject({ code: "23001" });
    }
  });

  /** Inserts a transfer of two entries by hand, with a statement for each list of "position amount asset". */
  const insert = (name, statements) =>
    ledger.transaction(async (tx) => {
      await tx.query(sql.unsafe`
        INSERT INTO ledger_transfers (id, created_at, tx_ref, entry_count, by_service, fingerprint, key, type)
        SELECT -1, min(created_at), gen_random_uuid(), 2, false, '', 'by hand', 'TEST' FROM ledger_postings`);
      for (const entries of statements) {
        await tx.query(sql.unsafe`
          INSERT INTO ${table(name)} (transfer_id, created_at, position, amount_nano, asset, account_id, balance_after_nano, account_version)
          SELECT id, created_at, part[1]::int, part[2]::int, part[3], 'PLATFORM', 0, 1
          FROM ledger_transfers, unnest(${sql.array(entries, "text")}) AS entry, string_to_array(entry, ' ') AS part
          WHERE id = -1`);
      }
      throw new Error("accepted");
    });

  describe.each(["ledger_postings", "a partition"])("checks inserts into %s", (name) => {
    const balanced = ["0 -5 TON", "1 5 TON"];
    test.each([
      [[balanced], /accepted/],
      [[["0 -5 TON", "1 4 TON"]], /unbalanced/],
      [[["0 -5 TON", "1 5 UGX"]], /unbalanced/],
      [[["0 -5 TON", "1 4 TON", "2 1 TON"]], /unbalanced/],
      [[["0 0 TON", "1 0 TON"]], /check constraint/],
      [[balanced, ["2 -1 TON", "3 1 TON"]], /unbalanced/],
      [[balanced, balanced], /unique constraint/],
    ])("%j", async (statements, message) => {
      const error = await insert(name, statements).catch((thrown) => thrown);
      expect((error.cause ?? error).message).toMatch(message);
    });
  });
});

describe("partitions", () => {
  const ledger = useLedger();
  const partitions = () =>
    ledger.db.anyFirst(
      sql.unsafe`SELECT inhrelid::regclass::text FROM pg_inherits WHERE inhparent = 'ledger_postings'::regclass`,
    );

  test("are made ahead, once, and by the writes themselves when no job has run", async () => {
    for (const name of await partitions()) await ledger.db.query(sql.unsafe`DROP TABLE ${sql.identifier([name])}`);
    await Promise.all(Array.from({ length: 10 }, () => ledger.funded(10n)));
    const made = await partitions();
    expect(made).toHaveLength(1);
    await expect(ledger.db.query(sql.unsafe`DELETE FROM ${sql.identifier(made)}`)).rejects.toThrow(/kept for ever/);

    const counts = await Promise.all([ensurePartitions(ledger.db), ensurePartitions(ledger.db)]);
    expect(counts[0] + counts[1]).toBe(3);
    expect(await partitions()).toHaveLength(4);
  });

  test("follow UTC months, and are made beside a long reader", async () => {
    const [a, world] = await ledger.funded(10n);
    await ledger.db.query(sql.unsafe`
      UPDATE account_balances SET updated_at = '2099-12-31T23:59:59.999Z' WHERE account_id = ${a}`);
    const [reading, done] = [Promise.withResolvers(), Promise.withResolvers()];
    const reader = ledger.transaction(async (tx) => {
      reading.resolve(await tx.query(sql.unsafe`SELECT count(*) FROM ledger_entries`));
      await done.promise;
    });
    await reading.promise;
    const outcome = await ledger.codes(transfer(a, world, 1n)).finally(done.resolve);
    await reader;
    expect(outcome).toEqual(["applied"]);
    expect(await partitions()).toContain("ledger_postings_2099_12");
  });
});

test("ids and fingerprints never change, or stored keys would stop matching", () => {
  const stored = [txRefOf("service", "k"), txRefOf("caller", "k"), holdIdOf("service", "k"), holdIdOf("caller", "k")];
  expect([
    ...stored,
    transferFingerprint(transfer("a", "b", 1n, { key: "k", metadata: { n: 1 } })),
  ]).toMatchInlineSnapshot(`
    [
      "b7c0f197-7226-5654-9a27-c3b657ac39b8",
      "ef01ad28-59e7-505c-9d12-65f1cfa7f425",
      "2d7345cb-fac9-5819-8abc-50cd65acc352",
      "d7b5a068-8146-545d-a696-31325a08cc72",
      "486bd524b74761b1afe0330e32c09286",
    ]
  `);
});
