import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ApplicationFailure } from "@temporalio/common";
import { Runtime } from "@temporalio/worker";
import { sql } from "slonik";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { createLogger } from "../../src/common/log.ts";
import { tokenSettings } from "../../src/settings/groups.ts";
import { readSettings } from "../../src/settings/read.ts";
import { installRuntime } from "../../src/worker/runtime.ts";
import { createTestDatabase } from "../support/database.ts";
import { temporaryFolder } from "../support/stack.ts";

const lines: string[] = [];
const log = createLogger("debug", { write: (line) => lines.push(line) });
const last = () => JSON.parse(lines.at(-1));
const dealId = "77212345-6789-4abc-8def-256772123456";

test.each([
  "0772123456",
  "772123456",
  "256772123456",
  "+256 772-123456",
  "+256 (0) 772 123456",
  "+2560772123456",
  "00256772123456",
  "%2B256772123456",
  "0772 123 456",
])("%s is cut from a message, a field and a cause", (phone) => {
  const err = new Error("outer", { cause: new Error(`GET /player/${phone}/stake`) });
  log.warn({ err, nested: [{ note: `"${phone}"` }] }, "about %s.", phone);
  expect(last()).toMatchObject({
    msg: "about [phone].",
    nested: [{ note: '"[phone]"' }],
    err: { type: "Error", cause: { message: "GET /player/[phone]/stake" } },
  });
  expect(lines.at(-1)).not.toMatch(/123 ?456"/);
});

test("ids, hashes and amounts stay whole, and a deal's workflow or transfer gives its id", () => {
  const fields = { workflowId: `deal:${dealId}`, hash: "ab772123456cd", text: "7000000000 or 0.772123456 TON" };
  log.info({ ...fields, amountNano: 2n ** 63n - 1n });
  expect(last()).toMatchObject({ ...fields, dealId, amountNano: "9223372036854775807" });
  log.info({ transferId: `deal:${dealId}:payout` });
  expect(last().dealId).toBe(dealId);
});

test("a secret that was read, from a variable or a file, is cut wherever it turns up", () => {
  const file = join(temporaryFolder(), "token");
  writeFileSync(file, "from-a-file\n");
  readSettings({ API_TOKEN: 'a"quoted\\token', ADMIN_TOKEN_FILE: file }, { tokenSettings });
  log.error(new Error('sent a"quoted\\token and from-a-file to postgresql://me:p@ss@db/holdfast'));
  expect(last().msg).toBe("sent [redacted] and [redacted] to postgresql://[redacted]@db/holdfast");
  expect(lines.at(-1)).not.toMatch(/quoted|from-a-file|p@ss/);
  log.error({ headers: { authorization: "x", "X-API-Key": "x" }, msisdn: 256772123456 });
  expect(last()).toMatchObject({
    headers: { authorization: "[redacted]", "X-API-Key": "[redacted]" },
    msisdn: "[redacted]",
  });
});

test("a database's errors keep their cause, and lose their values and rows", async () => {
  const { db, close } = await createTestDatabase({ migrated: false });
  onTestFinished(close);
  await db.query(sql.unsafe`CREATE TABLE people (name text PRIMARY KEY)`);
  const insert = sql.unsafe`INSERT INTO people VALUES (${"Private Value"})`;
  await db.query(insert);
  const failures = [
    [insert, "people_pkey"],
    [sql.unsafe`SELEC ${"Private Value"}`, "syntax error"],
    [sql.type(z.object({ name: z.int() }))`SELECT name FROM people`, "SchemaValidationError"],
    [sql.unsafe`SELECT ${"+256772123456"}::uuid`, "invalid input syntax"],
  ];
  for (const [query, cause] of failures) {
    await db.any(query).then(expect.unreachable, (error) => log.warn({ err: error, also: [error] }, "failed"));
    expect(lines.at(-1)).toContain(cause);
    expect(lines.at(-1)).not.toMatch(/Private Value|772123456/);
  }
});

test("the SDK's warnings lose a failure's details", async () => {
  installRuntime(log);
  const error = ApplicationFailure.create({ message: "no wallet for 256772123456", details: ["Private Value"] });
  Runtime.instance().logger.warn("Activity failed", { error, workflowId: `deal:${dealId}`, taskToken: "abc" });
  await expect.poll(last).toMatchObject({ dealId, err: { message: "no wallet for [phone]" } });
  expect(lines.at(-1)).not.toContain("Private Value");
});

test("a value that contains itself is cut short", () => {
  const loop = new Error("again");
  loop.cause = loop;
  log.warn({ err: loop });
  expect(lines.at(-1)).toContain("[too deep]");
});
