import { randomInt } from "node:crypto";
import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench } from "../support/part.ts";
import { queryOnce } from "../support/postgres.ts";
import { alternate, median, medianRatio, millisecondsOf } from "../support/statistics.ts";
import { type History, openHistory, vacuum } from "./history.ts";
import { ASSET } from "./side.ts";

const PAGE_ENTRIES = 100;

type Subject = History & { busiest: string; cursors: string[] };
/** Gives the milliseconds that one call takes. */
type Measure = (subject: Subject, roundMilliseconds: number) => Promise<number>;

function pick(values: readonly string[]): string {
  return values[randomInt(values.length)] ?? "";
}

function reading(read: (subject: Subject) => Promise<unknown>): Measure {
  return async (subject, roundMilliseconds) => {
    const samples = [];
    for (const end = performance.now() + roundMilliseconds; performance.now() < end; ) {
      samples.push(await millisecondsOf(() => read(subject)));
    }
    return median(samples);
  };
}

function posting(callers: number): Measure {
  return async ({ traffic }, roundMilliseconds) =>
    median((await traffic.run({ callers, isHot: false }, roundMilliseconds)).latenciesMilliseconds);
}

// Reads come first, while the ledgers have their exact sizes.
const measures: Record<string, Measure> = {
  "A balance": reading(({ ledger, traffic }) => ledger.balance(pick(traffic.accounts), ASSET)),
  "A past balance": reading(({ ledger, busiest, startedAt, endedAt }) =>
    ledger.balance(busiest, ASSET, { at: new Date(randomInt(startedAt.getTime(), endedAt.getTime())) }),
  ),
  "A deep page": reading(async ({ ledger, busiest, cursors }) => {
    const { items } = await ledger.entries(busiest, { cursor: pick(cursors), limit: PAGE_ENTRIES });
    if (items.length !== PAGE_ENTRIES) throw new Error(`A page had ${items.length} entries`);
  }),
  "Posting, one caller": posting(1),
  "Posting, 20 callers": posting(20),
};

/** The cursors lie between half and nine tenths of the way through the busiest account's entries. */
async function openSubject(bench: Bench, size: number): Promise<Subject> {
  const history = await openHistory(bench, size);
  await vacuum(history);
  const busiest = history.traffic.accounts[0] ?? "";
  const rows = await queryOnce<{ id: string }>(
    history.traffic.side.url,
    `SELECT ledger_entry_id(transfer_id, position) AS id FROM ledger_postings
    WHERE account_id = $1 AND transfer_id BETWEEN $2 AND $3 ORDER BY random() LIMIT 1000`,
    [busiest, size / 2, (size * 9) / 10],
  );
  return { ...history, busiest, cursors: rows.map((row) => row.id) };
}

export async function measureGrowth(bench: Bench): Promise<Figure[]> {
  const [size, rounds, roundMilliseconds] = bench.isQuick ? [3_000, 1, 100] : [100_000, 7, 300];
  const subjects = [await openSubject(bench, size), await openSubject(bench, 10 * size)];
  const figures: Figure[] = [];
  for (const [name, measure] of Object.entries(measures)) {
    bench.progress(name);
    const [small = [], large = []] = await alternate(subjects, rounds, (each) => measure(each, roundMilliseconds));
    const detail = `p50 ${formatNumber(median(small))} ms, then ${formatNumber(median(large))} ms`;
    figures.push({ name, value: medianRatio(large, small), unit: "×", target: { atMost: 1.5 }, detail });
  }
  bench.progress("checking what was stored");
  for (const { traffic } of subjects) await traffic.verify();
  return figures;
}
