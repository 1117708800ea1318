import { expect, onTestFinished, test } from "vitest";
import { freePort } from "../../src/dev/stack/ports.ts";
import { createTestDatabase } from "../support/database.ts";
import { runHoldfast } from "../support/stack.ts";

async function holdfast(args, env = {}) {
  const run = runHoldfast(args, { env });
  return { code: await run.exited, output: run.output() };
}

test("serve refuses an old schema until migrate, which is safe to run twice at once", async () => {
  const database = await createTestDatabase({ migrated: false });
  onTestFinished(database.close);
  const env = { DATABASE_URL: database.url, API_TOKEN: "a".repeat(16), ADMIN_TOKEN: "b".repeat(16) };
  const TEMPORAL_ADDRESS = `127.0.0.1:${await freePort()}`;
  expect(await holdfast(["serve"], { ...env, TEMPORAL_ADDRESS })).toEqual({
    code: 1,
    output: expect.stringMatching(/^holdfast: The database is at schema 0 .* Run "holdfast migrate"\.\n$/),
  });

  const runs = await Promise.all([holdfast(["migrate"], env), holdfast(["migrate"], env)]);
  expect(runs.map((run) => run.code)).toEqual([0, 0]);
  expect(runs.map((run) => run.output).sort()).toEqual([
    expect.stringMatching(/^Applied: /),
    "The schema is up to date\n",
  ]);
});

test("an unreachable database is one line, without its password", async () => {
  const port = await freePort();
  expect(await holdfast(["migrate"], { DATABASE_URL: `postgresql://u:hunter2@127.0.0.1:${port}/d` })).toEqual({
    code: 1,
    output: `holdfast: Cannot reach 127.0.0.1:${port} (ECONNREFUSED). Check DATABASE_URL.\n`,
  });
});

test("dev lists bad settings before it starts anything", async () => {
  expect(await holdfast(["dev", "--random-ports"], { COMMISSION_BPS: "10%", HTTP_PORT: "web" })).toEqual({
    code: 1,
    output: expect.stringMatching(/^holdfast: Fix these settings:\n {2}HTTP_PORT: .*\n {2}COMMISSION_BPS: .*\n$/),
  });
});
