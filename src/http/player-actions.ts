import { randomUUID } from "node:crypto";
import { v5 as uuidV5 } from "uuid";
import type { Caller } from "../client/calls.ts";
import { HoldfastError } from "../common/errors.ts";
import { fingerprintOf } from "../common/json.ts";
import type { Database } from "../db/pool.ts";
import type { StakeRequest } from "../matchmaking/index.ts";
import { encryptPhone, findStake, playerIdOf, readStake, readStanding } from "../matchmaking/index.ts";
import type { ProfileView, StakeSource, StakeView, WithdrawalView } from "../matchmaking/messages.ts";
import type { Order } from "../matchmaking/rules/index.ts";
import { alreadyQueued, formatUgx, pendingStakeOf, viewOfProfile } from "../matchmaking/rules/index.ts";
import { parsePhone } from "../rails/mobile-money/phone.ts";
import { findOutcome } from "../runtime/temporal/command-outcomes.ts";
import { workflowIdOf } from "../runtime/temporal/names.ts";
import type { Environment } from "../settings/environment.ts";
import { matchmakingSettings } from "../settings/matchmaking.ts";
import { readSettings } from "../settings/read.ts";
import { sendCommand, sendOpen } from "./calls.ts";

export { ensurePlayer, msisdnOf, readLatest } from "../matchmaking/index.ts";

/** What a player can do, for the API and for the player page. `phone` is in any spelling. */

export type PlayerDependencies = Caller & { db: Database; env: Environment };

const REQUEST_NAMESPACE = "5d0a7c1e-8b34-4f6a-9c27-e1b6f40d93a8";

/** One player's key can never name another's request. Stored ids depend on this, so it must never change. */
function idFor(kind: "stake" | "withdrawal", playerId: string, key: string): string {
  return uuidV5(`${kind}:${playerId}:${key}`, REQUEST_NAMESPACE);
}

/** `afresh` is for a caller that cannot choose a new key after a refusal. */
type Keyed = { key: string; afresh?: boolean };

/**
 * A refusal stays under its id, so `afresh` passes over the ids under which this very request was refused.
 * Those can never be carried out, so all repeats of the request still meet at one id.
 */
async function idToOpen(
  { db }: PlayerDependencies,
  kind: "stake" | "withdrawal",
  { playerId, key, afresh }: Keyed & { playerId: string },
  asStored: (id: string) => object,
): Promise<string> {
  for (let refusals = 0; ; refusals++) {
    const id = idFor(kind, playerId, refusals === 0 ? key : `${key}:again:${refusals}`);
    const content = asStored(id);
    const start = { workflowId: workflowIdOf(kind, id), updateId: `open:${fingerprintOf(content)}`, content };
    if (!afresh || !(await findOutcome(db, start))) return id;
  }
}

async function identify({ db }: PlayerDependencies, spelling: string) {
  const phone = parsePhone(spelling, "phone");
  return { phone, playerId: await playerIdOf(db, phone) };
}

function minStakeOf({ env }: PlayerDependencies): bigint {
  return readSettings(env, { matchmaking: matchmakingSettings }).matchmaking.minStake;
}

export async function readProfile(deps: PlayerDependencies, phone: string): Promise<ProfileView> {
  const { playerId } = await identify(deps, phone);
  return viewOfProfile(await readStanding(deps.db, playerId), minStakeOf(deps));
}

export async function placeStake(
  deps: PlayerDependencies,
  request: Keyed & { phone: string; amount: bigint; source?: StakeSource | undefined },
): Promise<StakeView> {
  const { phone, playerId } = await identify(deps, request.phone);
  const { amount, source = "deposit" } = request;
  const asStored = (id: string): StakeRequest => ({ id, playerId, amount, source });
  const queueId = await idToOpen(deps, "stake", { ...request, playerId }, asStored);
  const encryptedPhone = await encryptPhone(deps.db, phone);
  return sendOpen(deps, { type: "stake", id: queueId }, { queueId, encryptedPhone, amount, source });
}

/** The pending stake, or for a repeat the amount that the first request found pending. */
async function amountToRequeue(deps: PlayerDependencies, playerId: string, key: string): Promise<bigint> {
  // In this order, an entry that has taken the credit is sure to be found.
  const standing = await readStanding(deps.db, playerId);
  const first = await findStake(deps.db, idFor("stake", playerId, key));
  const minStake = minStakeOf(deps);
  const amount = first?.amount ?? pendingStakeOf(standing, minStake);
  if (amount !== null) return amount;
  if (standing.activeQueueId) throw alreadyQueued(standing.activeQueueId);
  const problem = `The player has ${formatUgx(standing.credit)} of credit, and the smallest stake is ${formatUgx(minStake)}`;
  throw new HoldfastError("INSUFFICIENT_FUNDS", `${problem}. Place a new stake instead.`);
}

/** With no key, a second tap is answered with the entry that the first one made, for as long as that is active. */
export async function requeue(
  deps: PlayerDependencies,
  request: { phone: string; amount?: bigint | undefined; key?: string | undefined; afresh?: boolean },
): Promise<StakeView> {
  const { phone, playerId } = await identify(deps, request.phone);
  const key = request.key ?? randomUUID();
  try {
    const amount = request.amount ?? (await amountToRequeue(deps, playerId, key));
    return await placeStake(deps, { ...request, phone, amount, source: "credit", key });
  } catch (error) {
    if (request.key !== undefined || !(error instanceof HoldfastError && error.code === "ALREADY_QUEUED")) throw error;
    const { activeQueueId } = await readStanding(deps.db, playerId);
    const active = activeQueueId ? await readStake(deps.db, activeQueueId) : null;
    if (active?.source === "credit" && active.amount === `${request.amount ?? active.amount}`) return active;
    throw error;
  }
}

export async function withdraw(
  deps: PlayerDependencies,
  request: Keyed & { phone: string; amount: bigint },
): Promise<WithdrawalView> {
  const { phone, playerId } = await identify(deps, request.phone);
  const { amount } = request;
  const asStored = (subjectId: string): Omit<Order, "provider"> => ({
    kind: "disbursement",
    subjectId,
    playerId,
    amount,
  });
  const withdrawalId = await idToOpen(deps, "withdrawal", { ...request, playerId }, asStored);
  const encryptedPhone = await encryptPhone(deps.db, phone);
  return sendOpen(deps, { type: "withdrawal", id: withdrawalId }, { withdrawalId, encryptedPhone, amount });
}

/** For a caller that chooses the id. The number is encrypted here too, so that Temporal's history never has it. */
export async function openOwnId<View>(
  deps: PlayerDependencies,
  target: { type: "stake" | "withdrawal"; id: string },
  { phone, ...input }: { phone: string | number },
): Promise<View> {
  const encryptedPhone = await encryptPhone(deps.db, parsePhone(String(phone), "phone"));
  return sendOpen<View>(deps, target, { ...input, encryptedPhone });
}

/** It does not ask whose entry this is. */
export async function cancelStake(
  deps: PlayerDependencies,
  queueId: string,
  { key, ...argument }: { key?: string | undefined; reason?: string | undefined } = {},
): Promise<StakeView> {
  const { queueId: id } = await readStake(deps.db, queueId);
  return sendCommand(deps, { type: "stake", id }, { name: "cancel", argument, key });
}
