import type { Overview } from "../../../oversight/reports/views.ts";
import { showAmount } from "../../shared/amounts.ts";
import type { Report } from "../replies.ts";
import type { Tone } from "./parts.ts";
import { counted, duration, relative, secondsSince } from "./words.ts";

const LAG_SECONDS = 120;
/** It runs every six hours. */
const REPORT_SECONDS = 7 * 3600;

/** Their findings are about money even where they pause nothing. */
const CHECKS_OF_THE_BOOKS = ["ledger-balanced", "seal", "balances", "chain"];

export type Verdict = { tone: Tone; headline: string; reasons: string[] };
type LastReport = Report | null;

const present = (sentences: (string | false | null)[]) => sentences.filter((sentence) => typeof sentence === "string");

/** What the wallets hold beyond what the ledger says. */
export function surplusOf(funds: Overview["ton"]): bigint {
  return funds ? BigInt(funds.onChain) - BigInt(funds.held) - BigInt(funds.platform) : 0n;
}

/** A sentence for each asset of which the wallets hold more (1) or less (-1) than the ledger says. */
function differences({ ton, usdt }: Overview, sign: bigint, ending: string) {
  return Object.entries({ TON: ton, USDT: usdt ?? null }).map(([asset, funds]) => {
    const difference = sign * surplusOf(funds);
    return difference > 0n && `Our wallets hold ${showAmount(difference, asset)} ${ending}.`;
  });
}

function doubtsOf(overview: Overview, report: LastReport): string[] {
  const locked = overview.attention.lockedWallets?.count ?? 0;
  const { workers, watcherLagSeconds, wakeupLagSeconds } = overview.health;
  const watcherSeconds = watcherLagSeconds ?? 0;
  const oddities = (report?.findings ?? []).filter(
    ({ check, rule, pauses }) => !pauses && rule !== "incomplete" && CHECKS_OF_THE_BOOKS.includes(check),
  ).length;
  return present([
    oddities > 0 && `The last reconciliation found ${counted(oddities, "difference")} in the books.`,
    workers === null && "Temporal does not answer, so deals and stakes stand still.",
    workers === 0 && "No worker is running, so deals and stakes stand still.",
    watcherSeconds > LAG_SECONDS &&
      `The chain has not been read for ${duration(watcherSeconds)}, so its figures are old.`,
    wakeupLagSeconds > LAG_SECONDS && `Workflows have been due to be woken for ${duration(wakeupLagSeconds)}.`,
    ...differences(overview, 1n, "more than the ledger accounts for"),
    locked > 0 && `The issuer has locked the USDT of ${counted(locked, "wallet")}.`,
    !report && "No reconciliation has run yet.",
    report &&
      secondsSince(report.finishedAt) > REPORT_SECONDS &&
      `The last reconciliation was ${relative(report.finishedAt)}.`,
    ...(report?.checks ?? []).map(({ check, complete }) => !complete && `The check "${check}" could not finish.`),
  ]);
}

/** Says "safe" only on fresh evidence. */
export function verdictOf(overview: Overview, report: LastReport): Verdict {
  const damage = report?.findings.filter(({ pauses }) => pauses).length ?? 0;
  const unknown = overview.attention.unknownMessages.count;
  const short = overview.attention.shortWallets?.count ?? 0;
  const alarms = present([
    overview.health.isRecovering && "The database is an older backup, and may have forgotten payments.",
    short > 0 && `Customers' money is missing from ${counted(short, "wallet")}.`,
    unknown > 0 && `Coins left our wallets by ${counted(unknown, "message")} that Holdfast has no record of.`,
    ...differences(overview, -1n, "less than the ledger says"),
    damage > 0 && `The last reconciliation found ${counted(damage, "fault")} in the books.`,
  ]);
  const doubts = doubtsOf(overview, report);
  if (alarms.length > 0)
    return { tone: "bad", headline: "The money does not add up.", reasons: [...alarms, ...doubts] };
  if (!report || doubts.length > 0)
    return { tone: "warn", headline: "No money is known to be missing, but check this.", reasons: doubts };
  const coins = overview.ton ? "The coins on the chain match the ledger exactly, and the" : "The";
  const reason = `${coins} books were sound when they were reconciled ${relative(report.finishedAt)}.`;
  return { tone: "good", headline: "The money is safe.", reasons: [reason] };
}
