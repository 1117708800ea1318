import { execFileSync, spawnSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "slonik";
import { beforeAll, describe, expect, test } from "vitest";
import { exportJournal } from "../../src/ledger/export/export.ts";
import { exportFormats } from "../../src/ledger/export/formats.ts";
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

async function exported(format, ...flags) {
  const run = runHoldfast(["export", "--format", format, ...flags], { env: { DATABASE_URL: books.url } });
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
  await ledger.createAsset({ id: "1INCH", decimals: 3 });
  await ledger.createAsset({ id: "E5", decimals: 18 });
  await ledger.transfer(move("world", "big", BIG));
  for (const [n, text] of awkward.entries()) {
    const asset = ["TON", "1INCH", "42", "E5", "UGX", "USDT"][n % 6];
    await ledger.transfer(move("world", text, BigInt(1000 + n), { asset, key: text, type: text, description: text }));
  }
  await Promise.all(times(2, () => ledger.batch({ transfers: times(1000, () => move("world", "a", 1n)) })));
});

/** Each account's commodity and figure, as hledger reads them. */
function hledgerBalances(journal, skip) {
  if (spawnSync("hledger", ["--version"]).error && process.env.CI !== "true") {
    process.stderr.write("hledger is not installed, so the export was not checked against it\n");
    skip("hledger is not installed");
  }
  const options = { input: journal, encoding: "utf8", env: { PATH: process.env.PATH, LC_ALL: "C.UTF-8" } };
  const command = ["-f", "-", "balance", "--flat", "--no-total", "--layout=bare", "-O", "csv"];
  return parseCsv(execFileSync("hledger", command, options))
    .slice(1)
    .map(([account, commodity, figure]) => [decodeURIComponent(account), commodity.replaceAll('"', ""), figure]);
}

test("hledger arrives at the same balances, whatever the ids and descriptions contain", async ({ skip }) => {
  const theirs = hledgerBalances(await exported("hledger"), skip);
  const ours = await books.db.any(sql.unsafe`
    SELECT account_id, coalesce(a.id, asset || ' units') AS commodity,
      (balance_nano * ('1e-' || coalesce(decimals, 0))::numeric)::text AS figure
    FROM account_balances LEFT JOIN ledger_assets a ON a.id = asset`);
  expect(theirs.sort()).toEqual(ours.map(Object.values).sort());
  expect(theirs).toContainEqual(["big", "TON", "9007199.254740993"]);
  expect(theirs).toContainEqual(["a b", "TON", "0.000001000"]);
  expect(theirs).toContainEqual(["a  b", "1INCH", "1.001"]);
  expect(theirs).toContainEqual(["a%20%20b", "42 units", "1002"]);
  expect(theirs).toContainEqual([" a", "E5", "0.000000000000001003"]);
  expect(theirs).toContainEqual(["a ", "UGX", "1004"]);
  expect(theirs).toContainEqual(["a\tb", "USDT", "0.001005"]);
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
  const journal = exportJournal(books.db, exportFormats.hledger, {
    onProgress: (done, total) => progress.push([done, total]),
  });
  await journal.next();
  await books.ledger.transfer(move("world", "a", 1n, { description: "too late" }));
  expect(progress).toEqual([]);
  expect((await Array.fromAsync(journal)).join("")).not.toContain("too late");
  const total = BigInt(2001 + awkward.length);
  expect(progress).toEqual([1000n, 2000n, total].map((done) => [done, total]));
});

describe("a part of the journal", () => {
  const at: Date[] = [];
  const journalOf = async (filter) =>
    (await Array.fromAsync(exportJournal(books.db, exportFormats.hledger, filter))).join("");

  beforeAll(async () => {
    const { ledger } = books;
    await ledger.createAsset({ id: "USD", decimals: 2 });
    await ledger.createBook({ id: "shop", assets: ["USD"] });
    for (const id of ["bank", "till"]) await ledger.createAccount({ id, policy: "SystemAccount", book: "shop" });
    for (const cents of [1n, 20n, 300n, 4000n]) {
      await sleep(3);
      at.push((await ledger.transfer(move("bank", "till", cents, { asset: "USD" }))).createdAt);
      await ledger.transfer(move("world", "big", 1n, { asset: "UGX" }));
    }
  });

  test("has one book's transfers from `from` up to but not including `to`", async ({ skip }) => {
    const flags = ["--book", "shop", "--from", at[1].toJSON(), "--to", at[3].toJSON()];
    expect(hledgerBalances(await exported("hledger", ...flags), skip)).toEqual([
      ["bank", "USD", "-3.20"],
      ["till", "USD", "3.20"],
    ]);
    const [, ...rows] = parseCsv(await exported("csv", ...flags));
    expect(rows.map((row) => `${row[2]} ${row[5]} ${row[6]}`)).toEqual([
      "bank 20 0",
      "till 0 20",
      "bank 300 0",
      "till 0 300",
    ]);
  });

  test("periods that meet add up to the whole, and an empty one is a valid journal", async ({ skip }) => {
    const parts = (await journalOf({ to: at[2] })) + (await journalOf({ from: at[2] }));
    expect(hledgerBalances(parts, skip)).toEqual(hledgerBalances(await journalOf({}), skip));
    expect(hledgerBalances(await journalOf({ from: at[2], to: at[2] }), skip)).toEqual([]);
  });

  test.each([
    [["--book", "shpo"], /Book shpo does not exist/],
    [["--from", "2030-01-02", "--to", "2030-01-01"], /from: must not be after/],
    [["--to", "31/01/2030"], /to: must be a date/],
  ])("%s is refused before anything is written", async (flags, message) => {
    const run = runHoldfast(["export", "--format", "csv", ...flags], { env: { DATABASE_URL: books.url } });
    expect(await run.exited).not.toBe(0);
    expect(run.output()).toMatch(message);
    expect(run.output()).not.toContain("tx_ref");
  });
});
