import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Command, Option } from "commander";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { findBreaks } from "../../scripts/generate/breaks.ts";
import { exportSurface } from "../../scripts/generate/exports.ts";
import { commandSurface, surfaceOfSettings } from "../../scripts/generate/operations.ts";
import { optional, textInput } from "../../src/common/input.ts";
import { dealInput, dealStatus, dealView } from "../../src/deals/messages.ts";
import { temporaryFolder } from "../support/stack.ts";

/** Each row is a change, and the break that it must be reported as; null where it is an addition. */
function expectBreak(before, after, expected: RegExp | null) {
  expect(findBreaks(before, after).join("\n")).toMatch(expected ?? /^$/);
}

const message = (direction, schema) => ({ m: { direction, shape: z.toJSONSchema(schema, { io: "input" }) } });

test.each([
  ["a new optional field", dealInput.extend({ note: z.string().optional() }), null],
  ["a wider limit", dealInput.extend({ description: optional(textInput(900)) }), null],
  ["a field made optional", dealInput.partial({ ownerId: true }), null],
  ["a removal", dealInput.omit({ description: true }), /description: was removed/],
  ["a new required field", dealInput.extend({ tenant: z.string() }), /tenant: is newly required/],
  ["a lower limit", dealInput.extend({ description: optional(textInput(100)) }), /maxLength changed from 500 to 100/],
  ["a lost type", dealInput.extend({ amountNano: z.string() }), /amountNano: integer was removed/],
  ["null refused", dealInput.extend({ description: textInput(500).optional() }), /description: null was removed/],
  ["a lost value", dealInput.extend({ onVerificationTimeout: optional(z.enum(["release"])) }), /"dispute" was removed/],
  ["a new pattern", dealInput.extend({ payoutAddress: optional(z.string().regex(/^UQ/)) }), /pattern changed/],
  ["a nested removal", dealInput.extend({ deadlines: optional(z.strictObject({})) }), /deadlines.paymentSeconds: was/],
])("an input: %s", (_, changed, expected) => expectBreak(message("in", dealInput), message("in", changed), expected));

test.each([
  ["a new field", dealView.extend({ note: z.string() }), null],
  ["a new status", dealView.extend({ status: z.enum([...dealStatus.options, "PAUSED"]) }), null],
  ["a rename", dealView.omit({ dealId: true }).extend({ id: z.string() }), /dealId: was removed/],
  ["a lost status", dealView.extend({ status: dealStatus.exclude(["FUNDED"]) }), /"FUNDED" was removed/],
  ["a field made optional", dealView.partial({ version: true }), /version: may now be absent/],
  ["a field made nullable", dealView.extend({ paymentLink: z.string().nullable() }), /paymentLink: may now be null/],
  ["a changed type", dealView.extend({ amountNano: z.int() }), /amountNano: string was removed/],
  ["a changed format", dealView.extend({ createdAt: z.iso.date() }), /createdAt: format changed/],
  ["a change in a list", dealView.extend({ transfers: z.array(z.object({})) }), /transfers\[\].txHash: was removed/],
])("a view: %s", (_, changed, expected) => expectBreak(message("out", dealView), message("out", changed), expected));

const command = (...formats) => new Command("export").addOption(new Option("--format <format>").choices(formats));

test.each([
  ["a new flag and choice", command("csv", "hledger", "json").option("--quiet"), null],
  ["a renamed command", command("csv", "hledger").name("dump"), /holdfast export: was removed/],
  ["a renamed flag", new Command("export").option("--as <format>"), /--format: was removed/],
  ["a lost choice", command("csv"), /"hledger" was removed/],
  ["a flag that loses its value", new Command("export").option("--format"), /"csv" was removed/],
  ["a new required flag", command("csv", "hledger").requiredOption("--book <id>"), /--book: is newly required/],
  ["a new argument", command("csv", "hledger").argument("<file>"), /argument 1: is newly required/],
])("the CLI: %s", (_, changed, expected) =>
  expectBreak(commandSurface(command("csv", "hledger")), commandSurface(changed), expected),
);

const settings = z.object({ API_TOKEN: z.string(), HTTP_PORT: z.string().default("8080") });

test.each([
  ["a new one with a default", settings.extend({ HTTP_HOST: z.string().default("::") }), null],
  ["a rename", settings.omit({ API_TOKEN: true }).extend({ TOKEN: z.string() }), /API_TOKEN_FILE: was removed/],
  ["a new required one", settings.extend({ REGION: z.string() }), /REGION: is newly required/],
  ["a lost default", settings.extend({ HTTP_PORT: z.string() }), /HTTP_PORT: is newly required/],
])("settings: %s", (_, changed, expected) =>
  expectBreak(surfaceOfSettings([settings]), surfaceOfSettings([changed]), expected),
);

const library = `
  type Inner = { total: bigint };
  export type PayInput = { amount: bigint | string; note?: string };
  export declare function open(url: string): Promise<{ pay(input: PayInput): Promise<Inner[]> }>;`;

function exportsOf(source: string) {
  const folder = temporaryFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "package.json"), '{"exports": {"./pay": "./dist/pay.js"}}');
  writeFileSync(join(folder, "tsconfig.json"), '{"compilerOptions": {"strict": true, "lib": ["es2020"], "types": []}}');
  writeFileSync(join(folder, "pay.ts"), source);
  return exportSurface(folder);
}

test.each([
  [
    "additions",
    library.replace("url: string", "url: string | number, size?: number").replace("{ total", "{ a: 1; total"),
    null,
  ],
  ["a renamed inner type", library.replaceAll("Inner", "Sum"), null],
  ["a renamed export", library.replace("open", "connect"), /holdfast\/pay open: was removed/],
  ["a type no longer exported", library.replace("export type", "type"), /PayInput: was removed/],
  ["a renamed method", library.replace("pay(", "send("), /pay: was removed/],
  ["a new required parameter", library.replace("url: string", "url: string, size: number"), /1: is newly required/],
  ["a new required field", library.replace("note?", "note"), /pay\(\).0.note: is newly required/],
  ["a narrowed parameter", library.replace("bigint | string", "bigint"), /pay\(\).0.amount: string was removed/],
  ["a changed result", library.replace("total: bigint", "total: number"), /total: may now be number/],
  ["a result turned any", library.replace("Inner[]", "any"), /may now be any/],
])("exports: %s", (_, changed, expected) => expectBreak(exportsOf(library), exportsOf(changed), expected));
