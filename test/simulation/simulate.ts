import { runBatch } from "./batch.ts";
import { activityFaults } from "./faults/activities.ts";
import { networkFaults } from "./faults/network.ts";
import { unseenDeposits } from "./play/unseen-deposits.ts";
import { dealScenarios } from "./scenarios/deals.ts";
import { matchScenarios } from "./scenarios/matches.ts";

/** The tour: the least that reaches every fault and path. */
export const tour = { deals: Object.keys(dealScenarios).length, matches: Object.keys(matchScenarios).length };
const SCENARIOS_PER_BATCH = 250;

export type Simulation = {
  seed: number;
  deals?: number;
  matches?: number;
  /** Plays only this batch of the run. */
  batch?: number;
  /** The bound on each wait. */
  timeoutSeconds?: number;
  /** The migrated database to copy. */
  templateUrl: string;
  /** When it rejects, the run ends and closes its servers. */
  interrupted?: Promise<never>;
  report?(line: string): void;
};

const struckActivities = [
  ...["openDeal", "advanceDeal", "commandDeal", "sendForDeal", "openStake", "advanceStake", "pursuePayment"],
  ...["advanceSession", "commandSession", "openWithdrawal", "advanceWithdrawal"],
];
const pathsOf = (kind: string, scenarios: object) =>
  Object.values(scenarios).flatMap(({ reaches = [] }) => reaches.map((path) => `${kind}: ${path}`));

export const mustReach = [
  ...struckActivities.flatMap((activity) => activityFaults.map((fault) => `activity: ${activity} ${fault}`)),
  ...Object.entries(networkFaults).flatMap(([step, faults]) => faults.map((fault) => `network: ${step} ${fault}`)),
  ...["TON request meets an outage", "TON block is missing", "TON block leaves a transaction out"].map(
    (fault) => `network: ${fault}`,
  ),
  ...["request meets an outage", "refuses a payment", "token has expired", "token call fails"].map(
    (fault) => `network: MoMo ${fault}`,
  ),
  ...["MTN", "Airtel"].flatMap((name) =>
    ["collection", "disbursement"].map((kind) => `network: ${name} takes a ${kind}`),
  ),
  ...["caller: repeats a call", "caller: sends a call twice at once"],
  ...["deal", "matchSession"].map((type) => `caller: never repeats a call that its ${type} did not hear of`),
  ...["database: is away for longer than a deadline", "database: is away from one deal across its deadline"],
  ...Object.keys(unseenDeposits).map((path) => `deal: ${path}`),
  ...["operator: sweep and reconciliation amid the traffic", "operator: platform withdrawal"],
  ...["approves", "rejects"].flatMap((verb) =>
    ["TON", "UGX"].map((asset) => `operator: ${verb} a payment of ${asset}`),
  ),
  "deal: waited for gas from an empty treasury",
  ...pathsOf("deal", dealScenarios),
  ...pathsOf("match", matchScenarios),
];

/** Gives how often each fault struck and each path was taken. Throws with the command that repeats a failure. */
export async function simulate(simulation: Simulation): Promise<Map<string, number>> {
  const { seed, deals = tour.deals, matches = tour.matches, timeoutSeconds = 300, templateUrl, report } = simulation;
  const batches = Math.ceil((deals + matches) / SCENARIOS_PER_BATCH);
  const share = (total: number, least: number) => Math.max(least, Math.ceil(total / batches));
  const size = { deals: share(deals, tour.deals), matches: share(matches, tour.matches) };
  const totals = new Map<string, number>();

  for (let number = simulation.batch ?? 1; number <= (simulation.batch ?? batches); number++) {
    const counts = new Map<string, number>();
    const startedAt = Date.now();
    try {
      await runBatch({ seed, templateUrl, timeoutSeconds, counts }, { number, ...size }, simulation.interrupted);
      const missed = mustReach.filter((name) => !counts.has(name));
      if (missed.length > 0) throw new Error(`Never reached: ${missed.join("; ")}`);
    } catch (cause) {
      const command = `npm run simulate -- --seed ${seed} --deals ${deals} --matches ${matches} --batch ${number}`;
      throw new Error(`Seed ${seed} failed. ${cause.message}\nRepeat it with: ${command}`, { cause });
    }
    for (const [name, count] of counts) totals.set(name, (totals.get(name) ?? 0) + count);
    const checked = `${counts.get("checked: deal")} deals and ${counts.get("checked: match")} matches`;
    report?.(
      `Batch ${number} of ${batches}: ${checked} are right, in ${Math.round((Date.now() - startedAt) / 1000)} s`,
    );
  }
  return totals;
}
