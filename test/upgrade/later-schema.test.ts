import { afterAll, beforeAll, expect, test } from "vitest";
import { assertSchemaIsCurrent, migrate } from "../../src/db/migrate.ts";
import { parseMigration, readMigrations, SCHEMA_VERSION } from "../../src/db/migration-history.ts";
import { enterGate } from "../../src/runtime/controls/gate.ts";
import { createReadinessCheck } from "../../src/worker/readiness.ts";
import { expectCoinsToMatch, openDeal, TON } from "../support/deals.ts";
import { createWorld, type World } from "../support/world.ts";

let world: World;
beforeAll(async () => {
  world = await createWorld({ server: "dev" });
});
afterAll(() => world.close());

const safe = parseMigration(
  SCHEMA_VERSION + 1,
  "safe",
  `-- Safe from schema ${SCHEMA_VERSION}.
  DO $$ DECLARE name regclass; BEGIN
    FOR name IN SELECT oid FROM pg_class
      WHERE relnamespace = current_schema()::regnamespace AND relkind IN ('r', 'p') AND NOT relispartition
    LOOP EXECUTE format('ALTER TABLE %s ADD COLUMN later text', name); END LOOP;
  END $$;
  CREATE TABLE later (id uuid PRIMARY KEY);
  CREATE INDEX later_deals ON deals (later);`,
);
const unsafe = parseMigration(SCHEMA_VERSION + 2, "unsafe", "CREATE TABLE still_later ()");
const migrateTo = (...later) => migrate(world.env.DATABASE_URL, undefined, [...readMigrations(), ...later]);
const findTrouble = () => createReadinessCheck(world.services.core)();

test("a worker goes on paying, and may start again, on a later schema that is marked as safe for it", async () => {
  const [before, across] = await Promise.all([openDeal(world), openDeal(world)]);
  await Promise.all([before.pay(), across.fund()]);
  await before.reaches({ status: "FUNDED" });
  await before.release();
  await before.finish();

  expect(await migrateTo(safe)).toEqual(["safe"]);

  const after = await openDeal(world);
  await after.fund();
  for (const deal of [across, after]) {
    await deal.release();
    await deal.finish();
    expect(await world.chain.balance(deal.payee)).toBe(9n * TON);
  }
  await expectCoinsToMatch(world);
  await assertSchemaIsCurrent(world.env.DATABASE_URL);
  expect(await migrate(world.env.DATABASE_URL)).toEqual([]);
  expect(await findTrouble()).toBeNull();
});

test("on a later schema without that mark it neither pays, nor is ready, nor starts", async () => {
  await migrateTo(safe, unsafe);
  await expect(world.db.transaction(enterGate)).rejects.toThrow(/too old/);
  await expect(world.rows`INSERT INTO ton_attempts DEFAULT VALUES`).rejects.toThrow(/too old/);
  expect(await findTrouble()).toMatch(/too old/);
  for (const start of [assertSchemaIsCurrent, migrate]) {
    await expect(start(world.env.DATABASE_URL)).rejects.toThrow(`schema ${unsafe.version}, newer`);
  }
});
