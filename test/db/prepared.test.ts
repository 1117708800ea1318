import { sql } from "slonik";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { prepared } from "../../src/db/prepared.ts";
import { createTestDatabase } from "../support/database.ts";

test("each text is prepared once on a connection, and its rows are parsed as any other's", async () => {
  const { db, close } = await createTestDatabase({ migrated: false });
  onTestFinished(close);
  const row = z.object({ amountNano: z.bigint() });
  const select = (value) => prepared(row)`SELECT ${value} AS amount_nano`;

  await db.connect(async (connection) => {
    for (const amount of [1n, 2n ** 62n]) {
      expect(await connection.oneFirst(select(sql.fragment`${amount}::bigint`))).toBe(amount);
      expect(await connection.oneFirst(select(sql.fragment`-${amount}::bigint`))).toBe(-amount);
    }
    const runs = sql.unsafe`SELECT generic_plans + custom_plans AS runs FROM pg_prepared_statements`;
    expect(await connection.anyFirst(runs)).toEqual([2n, 2n]);
    await expect(connection.one(select(sql.fragment`'text'`))).rejects.toThrow(/schema/);
  });
});
