import { existsSync, globSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { sql } from "slonik";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { findBreaks } from "../../scripts/generate/breaks.ts";
import { BASELINE, type Generated, generate, readBaseline, writeGenerated } from "../../scripts/generate/files.ts";
import { httpSurface } from "../../scripts/generate/http.ts";
import { reportSurface } from "../../scripts/generate/operations.ts";
import { root } from "../../scripts/programs.ts";
import { createTestDatabase, type TestDatabase } from "../support/database.ts";
import { temporaryFolder } from "../support/stack.ts";

let database: TestDatabase;
let generated: Generated;

beforeAll(async () => {
  database = await createTestDatabase();
  generated = await generate(database.db);
});
afterAll(() => database.close());

test("every promise in the baseline is kept", () => {
  const baseline = readBaseline();
  expect(Object.keys(baseline)).toEqual(
    expect.arrayContaining([
      "POST /api/v1/deals request",
      "message deal.view",
      "holdfast/client connect",
      "holdfast/ledger openLedger",
      "holdfast dev",
      "settings",
      "table ledger_entries",
    ]),
  );
  expect(findBreaks(baseline, generated.surface)).toEqual([]);
});

test("schemas/ is up to date", () => {
  const stored = globSync("schemas/**/*.{json,sql}", { cwd: root });
  const stale = [...new Set([...stored, ...Object.keys(generated.files)])].filter(
    (file) => !stored.includes(file) || readFileSync(join(root, file), "utf8") !== generated.files[file],
  );
  expect(stale, "Run: npm run generate").toEqual([]);
});

test("a JSON Schema validator takes every message schema, and judges an input as the service does", () => {
  const ajv = new Ajv2020({ validateFormats: false, allowUnionTypes: true });
  for (const [file, text] of Object.entries(generated.files)) {
    if (file.includes("/messages/")) ajv.addSchema(JSON.parse(text), file).getSchema(file);
  }
  const takes = (change) =>
    ajv.validate("schemas/messages/deal.input.json", {
      dealId: "3F2B8C1E-0000-4000-8000-000000000001",
      advertiserId: 7,
      ownerId: "own-1",
      amountNano: "1000",
      ...change,
    });
  expect([{}, { amountNano: 1000 }, { description: null }].map(takes)).toEqual([true, true, true]);
  expect([{ amountNano: 1.5 }, { price: 1 }, { ownerId: undefined }].map(takes)).toEqual([false, false, false]);
});

test("regenerating takes in an addition, but writes nothing over a break or a lost baseline", () => {
  const folder = temporaryFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const { "holdfast dev": _, ...smaller } = generated.surface;
  const withoutDev = { files: {}, surface: smaller };
  expect(writeGenerated(folder, withoutDev, false)).toEqual([`${BASELINE} is missing`]);
  expect(existsSync(join(folder, BASELINE))).toBe(false);

  writeGenerated(folder, withoutDev, true);
  expect(writeGenerated(folder, generated, false)).toEqual([]);
  expect(writeGenerated(folder, withoutDev, false)).toEqual(["holdfast dev: was removed"]);
  expect(readBaseline(folder)).toHaveProperty(["holdfast dev"]);
  expect(existsSync(join(folder, "schemas/openapi.json"))).toBe(true);
});

const opening = (paths) => paths["/api/v1/deals"].post;

test.each([
  ["a new route", (paths) => (paths["/api/v1/offers"] = paths["/api/v1/deals"]), null],
  ["a removed route", (paths) => delete paths["/api/v1/deals/{id}"], /GET .*deals\/\{id\} request: was removed/],
  ["another token", (paths) => (opening(paths).security = [{ adminToken: [] }]), /adminToken: is newly required/],
  ["a removed filter", (paths) => paths["/api/v1/deals"].get.parameters.pop(), /query \w+: was removed/],
  [
    "a new required header",
    (paths) => (opening(paths).parameters = [{ in: "header", name: "x-tenant", required: true, schema: {} }]),
    /header x-tenant: is newly required/,
  ],
  [
    "a new required field",
    (_, schemas) => schemas.DealInput.required.push("refundAddress"),
    /body.refundAddress: is newly required/,
  ],
  [
    "a changed reply",
    (_, schemas) => (schemas.Deal.properties.amountNano = { type: "number" }),
    /amountNano: may now be number/,
  ],
  [
    "a field lost two references deep",
    (_, schemas) => delete schemas.DealTransfer.properties.txHash,
    /GET \/api\/v1\/deals 200.*items\[\].transfers\[\].txHash: was removed/,
  ],
  [
    "a reference replaced by its schema",
    (paths, schemas) => (opening(paths).responses[200].content["application/json"].schema = schemas.Deal),
    null,
  ],
  ["a renamed operation", (paths) => (opening(paths).operationId = "createDeal"), /operationId.openDeal: was removed/],
  [
    "a lower limit",
    (paths) => (paths["/api/v1/deals"].get.parameters[0].schema.maximum = 500),
    /query limit: maximum changed from 1000 to 500/,
  ],
  ["a lost error code", (_, schemas) => schemas.Problem.properties.code.enum.shift(), /"INVALID_INPUT" was removed/],
])("OpenAPI: %s", (_, change, expected) => {
  const [before, after] = [0, 1].map(() => JSON.parse(generated.files["schemas/openapi.json"]));
  change(after.paths, after.components.schemas);
  expect(findBreaks(httpSurface(before), httpSurface(after)).join("\n")).toMatch(expected ?? /^$/);
});

test.each([
  ["a new column", sql.unsafe`ALTER TABLE deals ADD note text`, null],
  [
    "a renamed column",
    sql.unsafe`ALTER VIEW ledger_entries RENAME tx_ref TO ref`,
    /ledger_entries.tx_ref: was removed/,
  ],
  ["a dropped view", sql.unsafe`DROP VIEW account_transactions CASCADE`, /account_transactions: was removed/],
  ["a changed type", sql.unsafe`ALTER TABLE deals ALTER funded_at TYPE date`, /funded_at: timestamptz was removed/],
])("reports: %s", async (_, statement, expected) => {
  const { db, close } = await createTestDatabase();
  onTestFinished(close);
  const before = await reportSurface(db);
  await db.query(statement);
  expect(findBreaks(before, await reportSurface(db)).join("\n")).toMatch(expected ?? /^$/);
});
