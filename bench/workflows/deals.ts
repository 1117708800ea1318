import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import PQueue from "p-queue";
import { sql } from "slonik";
import { z } from "zod";
import type { DealView } from "../../src/client/index.ts";
import { createLogger } from "../../src/common/log.ts";
import { senderWallet } from "../../src/dev/ton/senders.ts";
import { reconcileHere } from "../../src/worker/reconcile.ts";
import type { Rig } from "./rig.ts";

export const TON = 1_000_000_000n;
export const PRICE_NANO = 10n * TON;
export const OWNER_ADDRESS = senderWallet("owner").address;

const WAIT_MILLISECONDS = 180_000;

export function newDealInput(amountNano = PRICE_NANO) {
  const dealId = randomUUID();
  const parties = { advertiserId: `advertiser-${dealId}`, ownerId: `owner-${dealId}` };
  return { dealId, ...parties, amountNano: String(amountNano), payoutAddress: OWNER_ADDRESS };
}

export function repeat<Result>(times: number, atOnce: number, work: (index: number) => Promise<Result>) {
  return new PQueue({ concurrency: atOnce }).addAll(Array.from({ length: times }, (_, index) => () => work(index)));
}

export async function until(what: string, holds: () => Promise<boolean>, pollMilliseconds = 50): Promise<void> {
  const deadline = Date.now() + WAIT_MILLISECONDS;
  while (!(await holds())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await sleep(pollMilliseconds);
  }
}

export async function pay({ chain }: Rig, { depositAddress, amountNano }: DealView): Promise<void> {
  await chain.send({ from: "advertiser", to: depositAddress, amountNano: BigInt(amountNano) });
}

/** One query for all who wait, as a backend that reads the events would have, and no call to Temporal. */
export function fundingWatch({ db }: Rig, pollMilliseconds = 50): (dealId: string) => Promise<void> {
  const waiting = new Map<string, () => void>();
  let polling: Promise<void> | undefined;
  async function noneIsLeft(): Promise<boolean> {
    const funded = await db.anyFirst(sql.type(z.object({ id: z.string() }))`
      SELECT id FROM deals WHERE id = ANY(${sql.array([...waiting.keys()], "uuid")}) AND status = 'FUNDED'`);
    for (const id of funded) {
      waiting.get(id)?.();
      waiting.delete(id);
    }
    if (waiting.size === 0) polling = undefined;
    return waiting.size === 0;
  }
  return (dealId) => {
    const funded = new Promise<void>((resolve) => waiting.set(dealId, resolve));
    polling ??= until("deals to be funded", noneIsLeft, pollMilliseconds);
    return Promise.race([funded, polling]);
  };
}

/** Throws unless reconciliation, which compares the books with the chain and the provider, finds nothing. */
export async function assertReconciled({ env, signal }: Rig): Promise<void> {
  const unlimited = { ...env, TONCENTER_REQUESTS_PER_SECOND: "1000" };
  const { ok, findings } = await reconcileHere(unlimited, createLogger("silent"), signal);
  assert(ok, `Reconciliation is not clean: ${findings.map(({ message }) => message).join(" ")}`);
}

/** Throws unless escrow holds exactly this much, and the books are sound. */
export async function assertInEscrow(rig: Rig, expectedNano: bigint): Promise<void> {
  const escrowNano = await rig.db.oneFirst(sql.type(z.object({ total: z.bigint() }))`
    SELECT coalesce(sum(balance_nano), 0) AS total FROM account_balances WHERE account_id ^@ 'ESCROW:'`);
  assert.equal(escrowNano, expectedNano, "Escrow holds another sum than was paid in");
  await assertReconciled(rig);
}
