// Runs one scan in a process of its own, so that the peak of its memory is the scan's, and prints a `ScanResult`.
import { pino } from "pino";
import { type Database, openDatabase } from "../../src/db/pool.ts";
import { exportJournal } from "../../src/ledger/export/export.ts";
import { exportFormats } from "../../src/ledger/export/formats.ts";
import { balancesCheck } from "../../src/oversight/reconciliation/checks/balances.ts";
import { ledgerBalancedCheck } from "../../src/oversight/reconciliation/checks/ledger-balanced.ts";
import { sealCheck } from "../../src/oversight/reconciliation/checks/seal.ts";
import { runChecks } from "../../src/oversight/reconciliation/run.ts";
import { millisecondsOf } from "../support/statistics.ts";

export type ScanName = keyof typeof scans;
export type ScanResult = { seconds: number; peakMebibytes: number };

const scans = {
  async Reconciliation(db: Database, size: number) {
    const run = { db, log: pino({ level: "silent" }), signal: new AbortController().signal };
    const { ok, checks, findings } = await runChecks(run, [ledgerBalancedCheck, sealCheck, balancesCheck]);
    if (!ok) throw new Error(`Reconciliation found: ${findings[0]?.message}`);
    if (!checks.some(({ figures }) => figures.head?.startsWith(`${size}:`))) throw new Error("The seal is short");
  },
  async Export(db: Database, size: number) {
    let lines = 0;
    for await (const text of exportJournal(db, exportFormats.csv)) lines += text.split("\n").length - 1;
    if (lines !== 1 + 2 * size) throw new Error(`The export of ${size} transfers has ${lines} lines`);
  },
};

const [name, size] = process.argv.slice(2);
const db = await openDatabase({ databaseUrl: process.env.DATABASE_URL ?? "" });
const milliseconds = await millisecondsOf(() => scans[name as ScanName](db, Number(size))).finally(() => db.end());
const result: ScanResult = { seconds: milliseconds / 1000, peakMebibytes: process.resourceUsage().maxRSS / 1024 };
console.log(JSON.stringify(result));
