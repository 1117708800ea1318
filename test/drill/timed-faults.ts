import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "@temporalio/client";
import { mnemonicNew } from "@ton/crypto";
import pg from "pg";
import { callCommand } from "../../src/client/calls.ts";
import { HoldfastError } from "../../src/common/errors.ts";
import type { Cluster } from "./cluster.ts";
import { openDeal } from "./deal.ts";
import type { Claim, Stage } from "./load.ts";

/** Faults that are aimed at one moment of one deal, which a random fault would seldom hit. The load meets them too. */

const VERIFICATION_SECONDS = 25;
/** Longer than the verification, and than one attempt at a database step. */
const OUTAGE_SECONDS = 32;

type Scene = Stage & { cluster: Cluster; client: Client; signal: AbortSignal };

async function until({ signal }: Pick<Scene, "signal">, isTrue: () => boolean | Promise<boolean>) {
  while (!(await isTrue())) await sleep(50, null, { signal });
}

export function allAreUp(scene: Pick<Scene, "cluster" | "signal">) {
  const { postgres, nodes, apis, workers } = scene.cluster;
  return until(scene, () => [postgres, ...nodes, ...apis, ...workers].every((each) => each.isUp() || each.isRetired()));
}

/** The ruling's step waits for a lock until Temporal is dead, and then commits. The API dies too, or it would retry. */
async function killTemporalUnderCommand(scene: Scene): Promise<Claim[]> {
  const { cluster } = scene;
  const deal = await openDeal(scene);
  await deal.fund();
  await deal.command("openDispute", "advertiser");
  await allAreUp(scene);

  const holder = new pg.Client(cluster.databaseUrl);
  await holder.connect();
  await holder.query("BEGIN");
  await holder.query("SELECT FROM ton_wallets WHERE deal_id = $1 FOR UPDATE", [deal.id]);
  const waiters = "SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))";
  const [gross] = await Promise.all([
    deal.ruleOnce(),
    until(scene, async () => (await holder.query(waiters)).rowCount > 0)
      .then(() => [...cluster.apis, ...cluster.nodes].map((each) => each.kill()))
      .finally(() => holder.end()),
  ]);
  return deal.claims(gross);
}

/** The delivery goes over gRPC, since the API takes no command without Postgres. */
async function takePostgresAway(scene: Scene): Promise<Claim[]> {
  const { backend, cluster, client, signal } = scene;
  const deadlines = { verificationSeconds: VERIFICATION_SECONDS };
  const deal = await openDeal(scene, { deadlines, onVerificationTimeout: "release" });
  await deal.fund();
  await allAreUp(scene);

  const command = { name: "markDelivered", argument: deal.argument("markDelivered", "owner"), key: "delivery" };
  async function deliver() {
    for (; ; await sleep(500, null, { signal })) {
      try {
        return await callCommand({ temporal: client, taskQueue: "holdfast" }, { type: "deal", id: deal.id }, command);
      } catch (error) {
        if (!(error instanceof HoldfastError && error.code === "UNAVAILABLE")) throw error;
      }
    }
  }
  const [backAt, view] = await Promise.all([
    cluster.proxy.whileAway(() => sleep(OUTAGE_SECONDS * 1000, null, { signal })),
    deliver(),
  ]);
  backend.answers.set(command.argument.reason, "acknowledged");
  const deadline = Date.parse(view.deadline);
  const secondsLeft = (deadline - backAt.getTime()) / 1000;
  if (secondsLeft < VERIFICATION_SECONDS)
    throw new Error(`After the outage, deal ${deal.id} had ${secondsLeft} s left`);

  const { code } = await deal.command("openDispute", "advertiser", {}, "ok", "INVALID_STATE");
  if (code && Date.now() < deadline) throw new Error(`Deal ${deal.id} refused a dispute before its deadline`);
  if (!code) await deal.command("resolveDispute", "operator", { ownerShareBps: 0 });
  return deal.claims(code ? deal.price : 0n);
}

/** With the load's deals open in every state. */
export async function rotateKey(cluster: Cluster, signal: AbortSignal): Promise<void> {
  const { env, workers } = cluster;
  await allAreUp({ cluster, signal });
  Object.assign(env, { TON_MNEMONIC: (await mnemonicNew()).join(" "), TON_PREVIOUS_MNEMONICS: env.TON_MNEMONIC });
  for (const worker of workers) worker.kill();
  await allAreUp({ cluster, signal });
}

export const timedFaults = {
  "kill -9 Temporal and the API under a command": killTemporalUnderCommand,
  [`Postgres away for ${OUTAGE_SECONDS} s`]: takePostgresAway,
};
