import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { allowances, RELEASED_USER_ID } from "../../scripts/generate/allowances.ts";
import { findBreaks } from "../../scripts/generate/breaks.ts";
import { userIdInput } from "../../src/common/input.ts";
import { positiveAmountInput } from "../../src/common/money/amounts.ts";
import { limitInput } from "../../src/common/paging.ts";
import { reasonInput } from "../../src/http/server/operator.ts";
import { accountChangeInput } from "../../src/ledger/api/inputs.ts";
import { createLedger } from "../../src/ledger/ledger.ts";
import { createTestDatabase } from "../support/database.ts";

function holdsBound(schema: z.ZodType, inside: unknown[], outside: unknown[]) {
  expect(inside.filter((value) => !schema.safeParse(value).success)).toEqual([]);
  expect(outside.filter((value) => schema.safeParse(value).success)).toEqual([]);
}

const userData = (name: string, ...values: number[]) => values.map((value) => ({ userData: { [name]: value } }));

/** What each allowance claims. Every value that a bound's proof refuses, 0.1.0 refused too. */
const proofs: Record<keyof typeof allowances, () => unknown> = {
  "user ids take : | and +": () =>
    fc.assert(fc.property(fc.stringMatching(new RegExp(RELEASED_USER_ID)), (id) => userIdInput.parse(id) === id)),
  "an amount is positive, and has at most 19 digits": () =>
    holdsBound(
      positiveAmountInput,
      [1, "1", "007", `${2n ** 63n - 1n}`],
      [0, -1, "0", "-0", "-1", `1${"0".repeat(19)}`],
    ),
  "a page has 1 to 1,000 rows": () => holdsBound(limitInput, [1, "1", "0100", 1000], [0, "0", -1, 1001, "1001"]),
  async "a transfer has at most 1,000 entries, and a batch 1,000 transfers"() {
    const { db, close } = await createTestDatabase();
    const ledger = createLedger(db);
    const entry = { account: "a", asset: "TON", debit: 1n };
    const transfer = (count: number) => ({ key: "k", type: "t", entries: Array(count).fill(entry) });
    const tooLarge = { code: "LIMIT_EXCEEDED" };
    await expect(ledger.transfer(transfer(1001))).rejects.toMatchObject(tooLarge);
    await expect(ledger.batch({ transfers: Array(1001).fill(transfer(2)) })).rejects.toMatchObject(tooLarge);
    await close();
  },
  "a floor is negative": () =>
    holdsBound(accountChangeInput, [{ floor: -1 }, { floor: 1 - 2 ** 53 }], [{ floor: 0 }, { floor: -(2 ** 53) }]),
  "user data is unsigned, and fits its width": () =>
    holdsBound(
      accountChangeInput,
      [...userData("u32", 0, 2 ** 32 - 1), ...userData("u64", 2 ** 53 - 1)],
      [...userData("u32", -1, 2 ** 32), ...userData("u64", -1, 2 ** 53), ...userData("u128", -1, 2 ** 53)],
    ),
  "an operator's reason is not empty": () => holdsBound(reasonInput, ["x"], [""]),
};

test.each(Object.keys(allowances))("%s", async (name) => {
  await proofs[name]();
});

const field = (name: string, schema: z.ZodType, direction = "in") => ({
  m: { direction, shape: z.toJSONSchema(z.object({ [name]: schema }), { io: "input" }) },
});
const released = z.string().regex(new RegExp(RELEASED_USER_ID));

test.each([
  ["the listed change", "ownerId", userIdInput, "in", false],
  ["the same change of another field", "code", userIdInput, "in", true],
  ["the same change of an output", "ownerId", z.string().regex(/^[A-Za-z0-9_.@:|+-]{1,64}$/), "out", true],
  ["another widening, which nobody has listed", "ownerId", z.string().regex(/^.{1,64}$/), "in", true],
])("%s", (_, name, now, direction, isBreak) => {
  expect(findBreaks(field(name, released, direction), field(name, now, direction)).length > 0).toBe(isBreak);
});
