import { sql } from "slonik";
import { expect, test } from "vitest";
import { createTestDatabase } from "../support/database.ts";

test("each test database is apart from the others", async () => {
  const [first, second] = await Promise.all([createTestDatabase(), createTestDatabase()]);
  await first.db.query(sql.unsafe`CREATE TABLE only_here ()`);
  expect(await second.db.oneFirst(sql.unsafe`SELECT to_regclass('only_here')`)).toBeNull();
  await Promise.all([first.close(), second.close()]);
});
