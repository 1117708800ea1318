import { expect, test } from "vitest";
import { verdictOf } from "../../src/web/console/parts/safety.ts";

const hoursAgo = (hours: number) => new Date(Date.now() - hours * 3_600_000).toISOString();

function verdict({ ton = {}, health = {}, unknown = 0, short = 0, report = {} }) {
  const overview = {
    ton: { held: "9007199254740993", platform: "-1", onChain: "9007199254740992", ...ton },
    health: { workers: 1, watcherLagSeconds: 5, wakeupLagSeconds: 0, ...health },
    attention: { unknownMessages: { count: unknown }, shortWallets: { count: short } },
  };
  const { tone, reasons } = verdictOf(
    overview,
    report && { finishedAt: hoursAgo(1), checks: [], findings: [], ...report },
  );
  return `${tone}: ${reasons.join(" ")}`;
}

test.each([
  [{}, /^good: The coins on the chain match/],
  [{ report: { findings: [{ pauses: false }] } }, /^good/],
  [{ ton: { onChain: "9007199254740991" } }, /^bad: .* 0.000000001 TON less/],
  [{ ton: { onChain: "9007199254740993" } }, /^warn: .* 0.000000001 TON more/],
  [{ unknown: 1 }, /^bad: Coins left/],
  [{ report: { findings: [{ pauses: true }] } }, /^bad: .* 1 fault/],
  [{ short: 1 }, /^bad: Customers' money is missing from 1 wallet/],
  [{ health: { isRecovering: true } }, /^bad: The database is an older backup/],
  [{ report: { findings: [{ check: "chain", rule: "balance", pauses: false }] } }, /^warn: .* 1 difference/],
  [{ report: null }, /^warn: No reconciliation/],
  [{ report: { finishedAt: hoursAgo(8) } }, /^warn: .* 8 h ago/],
  [{ report: { checks: [{ check: "chain", complete: false }] } }, /^warn: .* could not finish/],
  [{ health: { workers: 0 } }, /^warn: No worker/],
  [{ health: { workers: null } }, /^warn: Temporal/],
  [{ health: { watcherLagSeconds: 600 } }, /^warn: The chain has not been read for 10 min/],
  [{ health: { wakeupLagSeconds: 600 } }, /^warn: Workflows/],
])("the verdict on %j", (facts, expected) => {
  expect(verdict(facts)).toMatch(expected);
});
