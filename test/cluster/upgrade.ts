// Leaves business open in every state under the released code, upgrades, and checks that everyone is paid once.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { listenForStop } from "../../src/cli/process.ts";
import { migrate } from "../../src/db/migrate.ts";
import { openDatabase } from "../../src/db/pool.ts";
import { momoSandboxClient } from "../../src/dev/momo/client.ts";
import { NAMESPACE } from "../../src/dev/stack/environment.ts";
import { Lifetime } from "../../src/dev/stack/lifetime.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { connectTemporal } from "../../src/runtime/temporal/connection.ts";
import { createBackend } from "../drill/backend.ts";
import { startHoldfast, startServers } from "../drill/cluster.ts";
import { comeToRest } from "../drill/rest.ts";
import { judge } from "../drill/result.ts";
import { openBusiness, openDeal } from "./open-business.ts";
import { hasReleasedCommit, releasedCli, temporalPrograms } from "./programs.ts";

const TIMEOUT_MILLISECONDS = 8 * 60_000;

if (!hasReleasedCommit()) {
  console.warn("SKIPPED: the upgrade needs the released commit, which this clone lacks. Run git fetch --unshallow.");
  process.exit(0);
}
const released = releasedCli();
temporalPrograms();
const dataDir = mkdtempSync(join(tmpdir(), "holdfast-upgrade-"));
const lifetime = new Lifetime(AbortSignal.any([listenForStop(), AbortSignal.timeout(TIMEOUT_MILLISECONDS)]));
const { signal } = lifetime;
const problems: string[] = [];
const context = { dataDir, lifetime, problems };
const say = (line: string) => console.log(`${process.uptime().toFixed(0).padStart(5)} s  ${line}`);

async function upgrade() {
  const servers = await startServers(context, true);
  const { databaseUrl, address, sandbox, env } = servers;
  await promisify(execFile)(process.execPath, [released, "migrate"], { env, cwd: dataDir });
  const old = await startHoldfast(context, servers, released, "released-");
  const backend = createBackend(servers, signal, problems);
  const outside = { backend, chain: sandboxClient(sandbox), momo: momoSandboxClient(sandbox) };
  const finishers = await Promise.all(Object.values(openBusiness).map((open, number) => open({ ...outside, number })));

  // A payout that is decided and unsigned, since the sender cannot reach the chain.
  const unsigned = await openDeal({ ...outside, number: finishers.length });
  await unsigned.fund();
  await outside.chain.configure({ down: true });
  const claims = await unsigned.release();
  say(`0.1.0 has left open: ${Object.keys(openBusiness).join("; ")}; an unsigned payout`);

  // One worker is forgotten, against the manual's advice.
  for (const each of [...old.apis, old.workers[0]]) each.killForGood();
  await migrate(databaseUrl);
  await outside.chain.configure({ down: false });
  const isRefused = (line: string) => line.includes("too old") && /send/i.test(line);
  const log = () => readFileSync(join(dataDir, "logs/released-worker-2.log"), "utf8").split("\n");
  while (!log().some(isRefused)) await sleep(200, null, { signal });
  assert.equal(await outside.chain.balance(unsigned.payee), 0n);
  old.workers[1].killForGood();
  say("Postgres has refused the signing of a worker that was left running");

  await startHoldfast(context, servers);
  claims.push(...(await Promise.all(finishers.map((finish) => finish()))).flat());
  const db = await openDatabase({ databaseUrl, poolSize: 1 });
  lifetime.onStop(() => db.end());
  const { client, close } = await connectTemporal({ connectionOptions: { address }, namespace: NAMESPACE });
  lifetime.onStop(close);
  await comeToRest(db, client, backend, signal);
  problems.push(...(await judge(db, backend, claims)));
  say(`This version has finished it all, and ${claims.length} balances were checked`);
}

await lifetime.until(lifetime.finish(upgrade())).catch((error) => problems.push(String(error?.stack ?? error)));
await lifetime.stop((error) => problems.push(String(error)));
for (const problem of problems) console.error(problem);
say(problems.length === 0 ? "Passed" : `Failed. The logs and the data are in ${dataDir}`);
if (problems.length === 0) rmSync(dataDir, { recursive: true, force: true });
process.exit(problems.length === 0 ? 0 : 1);
