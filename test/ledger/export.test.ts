import { execFileSync, spawnSync } from "node:child_process";
import { sql } from "slonik";
import { beforeAll, expect, test } from "vitest";
import { exportJournal } from "../../src/ledger/export.ts";
import { exportFormats } from "../../src/ledger/export-formats.ts";
import { runHoldfast } from "../support/stack.ts";
import { move, times, useBooks } from "./fixture.ts";

const books = useBooks();
const BIG = 2n ** 53n + 1n;
const awkward = [
  ...[
    "a b",
    "a  b",
    "a%20%20b",
    " a",
    "a ",
    "a\tb",
    "a\u00a0\u00a0b",
    "a\u2003b",
    "a",
    "a:b",
    "a::b",
    "a:",
    ":a",
    "a: b",
    "a :b",
  ],
  ...[
    "(virtual)",
    "[balanced]",
    "; comment",
    "#hash",
    "* cleared",
    "! pending",
    "x ; date:nonsense",
    "[2020-99-99]",
    "5 TON",
  ],
  ...[
    "a\n    evil  5 TON",
    "a\r\n2020-01-01 forged",
    "\ninclude other.journal",
    'say "hi", 💸',
    "é",
    "e\u0301",
    "|",
    "\\",
    "'",
  ],
  ...["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1", "\ufeff=1", 'x";=1;"', "x,=1", "x\n=1"],
];

async function exported(format) {
  const run = runHoldfast(["export", "--format", format], { env: { DATABASE_URL: books.url } });
  expect(await run.exited).toBe(0);
  return run.output();
}

function parseCsv(text) {
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^",\r\n]*))(,|\n)/gy)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
    if (end === "\n") rows.push([]);
  }
  return rows.slice(0, -1);
}

beforeAll(async () => {
  const { ledger } = books;
  for (const id of ["world", "big", ...awkward]) await ledger.createAccount({ id, policy: "SystemAccount" });
  await ledger.transfer(move("world", "big", BIG));
  for (const [n, text] of awkward.entries()) {
    const asset = ["TON", "1INCH", "42", "E5"][n % 4];
    await ledger.transfer(move("world", text, BigInt(1000 + n), { asset, key: text, type: text, description: text }));
  }
  await Promise.all(times(2, () => ledger.batch({ transfers: times(1000, () => move("world", "a", 1n)) })));
});

test("hledger arrives at the same balances, whatever the ids and descriptions contain", async ({ skip }) => {
  if (spawnSync("hledger", ["--version"]).error && process.env.CI !== "true") {
    process.stderr.write("hledger is not installed, so the export was not checked against it\n");
    skip("hledger is not installed");
  }
  const options = {
    input: await exported("hledger"),
    encoding: "utf8",
    env: { PATH: process.env.PATH, LC_ALL: "C.UTF-8" },
  };
  const report = execFileSync(
    "hledger",
    ["-f", "-", "balance", "--flat", "--no-total", "--layout=bare", "-O", "csv"],
    options,
  );
  const theirs = parseCsv(report)
    .slice(1)
    .map(([account, asset, amount]) => [decodeURIComponent(account), asset.replaceAll('"', ""), BigInt(amount)]);
  const ours = await books.db.any(sql.unsafe`SELECT account_id, asset, balance_nano FROM account_balances`);
  expect(theirs.sort()).toEqual(ours.map(Object.values).sort());
  expect(theirs).toContainEqual(["big", "TON", BIG]);
});

test("the CSV has every entry exactly, and no text in it can become a formula", async () => {
  const [header, ...rows] = parseCsv(await exported("csv"));
  expect(rows.flat().filter((cell) => /^\s*[=+\-@＝]|^[\t\r]/.test(cell))).toEqual([]);
  const columns = ["account_id", "entry_type", "debit_nano", "credit_nano", "description", "idempotency_key"];
  const stored = await books.db.any(
    sql.unsafe`SELECT ${sql.join(
      columns.map((name) => sql.identifier([name])),
      sql.fragment`, `,
    )} FROM ledger_entries ORDER BY id`,
  );
  const read = rows.map((row) => columns.map((name) => row[header.indexOf(name)].replace(/^'/, "")));
  expect(read).toEqual(stored.map((entry) => Object.values(entry).map((value) => `${value ?? ""}`)));
  expect(read[1][3]).toBe("9007199254740993");
});

test("a closed pipe ends the export quietly", async () => {
  const run = runHoldfast(["export", "--format", "csv"], { env: { DATABASE_URL: books.url } });
  run.process.stdout.once("data", () => run.process.stdout.destroy());
  expect(await run.exited).toBe(0);
  expect(run.output()).not.toMatch(/EPIPE|holdfast:/);
});

test("it reads a step at a time, as the reader asks, and stops where the ledger stood at the start", async () => {
  const progress = [];
  const journal = exportJournal(books.db, exportFormats.hledger, (done, total) => progress.push([done, total]));
  await journal.next();
  await books.ledger.transfer(move("world", "a", 1n, { description: "too late" }));
  expect(progress).toEqual([]);
  expect((await Array.fromAsync(journal)).join("")).not.toContain("too late");
  const total = BigInt(2001 + awkward.length);
  expect(progress).toEqual([1000n, 2000n, total].map((done) => [done, total]));
});
