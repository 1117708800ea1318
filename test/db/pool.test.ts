import { SchemaValidationError, sql } from "slonik";
import { afterAll, expect, test } from "vitest";
import { z } from "zod";
import { jsonb } from "../../src/db/json.ts";
import { createTestDatabase } from "../support/database.ts";

const { db, close } = await createTestDatabase();
afterAll(close);

test("rows have camelCase keys, exact integers and Dates", async () => {
  const big = 2n ** 53n + 1n;
  const row = await db.one(sql.unsafe`
    SELECT max(n) AS largest_nano, sum(n) AS total_nano, to_timestamp(0) AS created_at,
      ${jsonb({ big })} ->> 'big' AS from_json
    FROM (VALUES (${big}::bigint), (2)) AS amounts (n)`);
  expect(row).toEqual({ largestNano: big, totalNano: big + 2n, createdAt: new Date(0), fromJson: `${big}` });
});

test("a fraction is an error, never a float", async () => {
  await expect(db.one(sql.unsafe`SELECT 1.5 AS amount`)).rejects.toThrow(/BigInt/);
});

test("a row that breaks its schema is an error", async () => {
  const query = sql.type(z.object({ amount: z.bigint() }))`SELECT 'x' AS amount`;
  await expect(db.one(query)).rejects.toThrow(SchemaValidationError);
});

test("arrays of integers are exact too, and keep their nulls", async () => {
  const big = 2n ** 53n + 1n;
  const row = await db.one(sql.unsafe`SELECT ARRAY[${big}::bigint, NULL] AS ints, ARRAY[${big}::numeric] AS sums`);
  expect(row).toEqual({ ints: [big, null], sums: [big] });
});
