import { randomInt } from "node:crypto";
import { setMaxListeners } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { listenForStop } from "../../src/cli/process.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { momoSandboxClient } from "../../src/dev/momo/client.ts";
import { NAMESPACE } from "../../src/dev/stack/environment.ts";
import { Lifetime } from "../../src/dev/stack/lifetime.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { connectTemporal } from "../../src/runtime/temporal/connection.ts";
import { createBackend } from "./backend.ts";
import { startCluster } from "./cluster.ts";
import { killsOf, otherFaultsOf } from "./faults.ts";
import { type Claim, playDeal, playMatch } from "./load.ts";
import { randomFor } from "./random.ts";
import { comeToRest, unfinished } from "./rest.ts";
import { judge } from "./result.ts";
import { allAreUp, rotateKey, timedFaults } from "./timed-faults.ts";
import { playEmptyTreasury, playUsdtDeal, usdtCounts } from "./usdt-deal.ts";

const LANES = [playDeal, playDeal, playDeal, playUsdtDeal, playUsdtDeal, playMatch, playMatch, playMatch];
const MAX_KILLS = 1000;
const KILLS_PER_ROUND = 4;
const ROUNDS_BETWEEN_TIMED_FAULTS = 10;
const COMMANDS_BETWEEN_KILLS = 6;
/** How long the load may stand still, and how long the end may take once the faults have stopped. */
const RETRY_MILLISECONDS = 6 * 60_000;
const UPKEEP_MILLISECONDS = 30_000;

const options = {
  kills: { type: "string", default: "20" },
  seed: { type: "string" },
  cluster: { type: "boolean" },
} as const;
const { kills, seed = String(randomInt(1e9)), cluster: isRealCluster = false } = parseArgs({ options }).values;
if (!/^\d+$/.test(kills) || Number(kills) < KILLS_PER_ROUND || Number(kills) > MAX_KILLS) {
  console.error(`--kills: must be a whole number from ${KILLS_PER_ROUND} to ${MAX_KILLS}`);
  process.exit(2);
}

const dataDir = mkdtempSync(join(tmpdir(), "holdfast-drill-"));
const stuck = new AbortController();
const lifetime = new Lifetime(AbortSignal.any([listenForStop(), stuck.signal]));
const { signal } = lifetime;
setMaxListeners(100, signal);
const problems: string[] = [];
const startedAt = Date.now();
const say = (line: string) =>
  console.log(`${String(Math.round((Date.now() - startedAt) / 1000)).padStart(5)} s  ${line}`);
const wait = (milliseconds: number) => sleep(milliseconds, null, { signal });

async function drill() {
  const cluster = await startCluster({ dataDir, lifetime, problems }, isRealCluster);
  const { client, close } = await connectTemporal({
    connectionOptions: { address: cluster.address },
    namespace: NAMESPACE,
  });
  lifetime.onStop(close);
  const backend = createBackend(cluster, signal, problems);
  const outside = { chain: sandboxClient(cluster.sandbox), momo: momoSandboxClient(cluster.sandbox) };
  const watchdog = setTimeout(() => stuck.abort(new Error("Nothing moved for too long")), RETRY_MILLISECONDS);

  let isStriking = true;
  let begun = 0;
  const claims: Claim[] = [];
  const played = { playDeal: 0, playUsdtDeal: 0, playMatch: 0 };
  const nextStage = () => ({ backend, ...outside, number: ++begun, random: randomFor(seed, `story ${begun}`) });
  claims.push(...(await playEmptyTreasury(nextStage())));
  say("a USDT deal waited for gas");
  const load = LANES.map(async (play) => {
    while (isStriking) {
      claims.push(...(await play(nextStage())));
      played[play.name] += 1;
    }
  });
  // Reconciling amid the faults is what would pause payments falsely.
  async function upkeep() {
    for (let dueAt = 0; isStriking; await wait(500)) {
      if (Date.now() < dueAt) continue;
      for (const job of ["sweep?waitSeconds=0", "reconciliation"]) await backend.call(`/admin/${job}`, {});
      dueAt = Date.now() + UPKEEP_MILLISECONDS;
    }
  }
  const loaded = Promise.all([...load, upkeep()]);
  loaded.catch((error) => stuck.abort(error));

  const random = randomFor(seed, "blows");
  const [killing, others] = [killsOf(cluster, random), otherFaultsOf(cluster, client, random)];
  const dealt = Object.fromEntries(Object.keys({ ...killing, ...others }).map((name) => [name, 0]));
  const killsDealt = () => Object.keys(killing).reduce((sum, name) => sum + dealt[name], 0);

  /** A kill waits until the load has got further commands through, so that it strikes work in flight. */
  let acknowledgedBefore = 2 * LANES.length;
  async function deal(name: string) {
    if (name in killing) {
      while (backend.counts.acknowledged < acknowledgedBefore + COMMANDS_BETWEEN_KILLS) await wait(50);
      watchdog.refresh();
    }
    await wait(random.below(500));
    while (!(await (killing[name] ?? others[name])())) await wait(200);
    if (name in killing) acknowledgedBefore = backend.counts.acknowledged;
    dealt[name] += 1;
    say(`${name} (${killsDealt()} kills, ${backend.counts.acknowledged} commands acknowledged)`);
  }

  async function playOn() {
    watchdog.refresh();
    for (const before = begun; begun < before + LANES.length; ) await wait(50);
  }

  const timed = Object.fromEntries(Object.keys(timedFaults).map((name) => [name, 0]));
  for (let round = 0; killsDealt() < Number(kills); round++) {
    for (const name of round % ROUNDS_BETWEEN_TIMED_FAULTS === 0 ? Object.keys(timed) : []) {
      claims.push(...(await timedFaults[name]({ ...nextStage(), cluster, client, signal })));
      timed[name] += 1;
      watchdog.refresh();
      say(name);
    }
    // Half-open connections stall all work until they time out, so they come in one round of five.
    const names = Object.keys(dealt).filter((name) => round % 5 === 0 || !name.startsWith("half-open"));
    for (const name of random.shuffle(names)) await deal(name);
  }
  await rotateKey(cluster, signal);
  say("The workers have been killed, and started with a new key");
  await playOn();
  if (isRealCluster) {
    await allAreUp({ cluster, signal });
    cluster.nodes[0].killForGood();
    say("kill -9 one Temporal node, for good");
    await playOn();
  }
  isStriking = false;
  watchdog.refresh();
  say("The faults have stopped");

  while (!cluster.postgres.isUp()) await wait(100);
  const db = await openDatabase({ databaseUrl: cluster.databaseUrl, poolSize: 1 });
  lifetime.onStop(() => db.end());
  try {
    const atRest = loaded.then(() => comeToRest(db, client, backend, signal));
    await Promise.all([atRest, backend.call("/admin/reconciliation", {})]);
  } catch (error) {
    problems.push(...(await unfinished(db, client)).map((what) => `Stranded: ${what}`));
    throw error;
  }
  // The work has outlasted the half-open connections, but one idle in a pool would still time out a final check.
  cluster.proxy.cutSilenced();
  problems.push(...(await judge(db, backend, claims)));

  const figures = {
    ...dealt,
    ...timed,
    deals: played.playDeal,
    "USDT deals": played.playUsdtDeal,
    ...usdtCounts,
    matches: played.playMatch,
    ...backend.counts,
  };
  for (const [name, count] of Object.entries(figures)) {
    console.log(`${String(count).padStart(7)}  ${name}`);
    if (count === 0) problems.push(`The drill proved too little: ${name} is 0`);
  }
}

say(
  `Seed ${seed}, ${kills} kills, on ${isRealCluster ? "two Temporal servers with Postgres" : "Temporal's dev server"}`,
);
await lifetime.until(lifetime.finish(drill())).catch((error) => problems.push(String(error?.stack ?? error)));
await lifetime.stop((error) => problems.push(String(error)));
for (const problem of problems) console.error(problem);
say(problems.length === 0 ? "Passed" : `Failed. The logs and the data are in ${dataDir}`);
if (problems.length === 0) rmSync(dataDir, { recursive: true, force: true });
process.exit(problems.length === 0 ? 0 : 1);
