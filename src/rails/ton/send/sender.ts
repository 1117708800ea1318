import type { Logger } from "../../../common/log.ts";
import { secondsAfter } from "../../../common/time.ts";
import { together } from "../../../db/together.ts";
import { enterGate } from "../../../runtime/controls/gate.ts";
import type { RestoreGuard } from "../../../runtime/restore/witness.ts";
import type { NetworkResult } from "../../../runtime/temporal/step.ts";
import { findDeadEnds } from "../jettons/payees.ts";
import { readUsdt } from "../jettons/usdt.ts";
import type { Keyring } from "../keys/keyring.ts";
import type { ChainHead } from "../rules/chain.ts";
import type { GasTerms } from "../rules/gas.ts";
import { queryIdOf } from "../rules/jetton-hops.ts";
import { readinessOf, type Transfer } from "../rules/transfer.ts";
import { lockWalletAt, readWallet } from "../wallets/store.ts";
import { recognisePayments } from "../wallets/unknown-messages.ts";
import { type SyncDependencies, syncWallets } from "../watch/wallet-sync.ts";
import { type Attempt, countDeadAttempts, findOpenAttempt, insertAttempt, markExpired } from "./attempts.ts";
import { type ClearanceDependencies, clearTransfer } from "./clearance.ts";
import { noEffects, writeEffects } from "./effects.ts";
import { canSend, type Funds } from "./funds.ts";
import { pendingTransfers, readSendQueue } from "./transfer-store.ts";

export type SenderDependencies = SyncDependencies &
  ClearanceDependencies & {
    keyring: Keyring;
    guardAgainstRestore: RestoreGuard;
    log: Logger;
    shardLagSeconds: number;
    messageLifetimeSeconds: number;
    gas: GasTerms;
  };

const LONGEST_LIFETIME_SECONDS = 3600;
const MAX_HELD_AT_ONCE = 50;

/**
 * The head is only as recent as the indexer, so a lifetime starts at the later of its time and the host's. Both may be
 * behind the chain, so it doubles with each message that died. A late expiry is safe: only the chain's time ends it.
 */
function expiryOf(head: ChainHead, lifetimeSeconds: number, deadAttempts: number): Date {
  const start = new Date(Math.max(head.time.getTime(), Date.now()));
  return secondsAfter(start, Math.min(lifetimeSeconds * 2 ** deadAttempts, LONGEST_LIFETIME_SECONDS));
}

/** Looks at the chain for a message that is still open. `head` must have been read before the wallet is. */
async function followUp(deps: SenderDependencies, attempt: Attempt, head: ChainHead): Promise<void> {
  const inSync = await syncWallets(deps, [await readWallet(deps.db, attempt.walletAddress)]);
  const expired = head.time.getTime() > attempt.validUntil.getTime() + deps.shardLagSeconds * 1000;
  if (inSync && expired) await markExpired(deps.db, attempt);
}

async function lookUpPayees(deps: SenderDependencies, pending: readonly Transfer[]): Promise<Funds["deadEnds"]> {
  const payees = pending.flatMap(({ asset, destination, underWay }) =>
    asset === "USDT" && destination !== null && !underWay ? destination : [],
  );
  const usdt = payees.length > 0 && (await readUsdt(deps.db));
  return usdt ? findDeadEnds(deps.chain, usdt, payees) : new Map();
}

/**
 * Returns the wallet's open message, after signing and committing one if there was none. It stops at a transfer that
 * it holds for an approval.
 *
 * The seqno moves only when a stored transaction has spent it. So an expired message's successor has the same seqno,
 * and even a wrong verdict on the expiry lets only one of the two land.
 */
function openAttempt(
  deps: SenderDependencies,
  address: string,
  head: ChainHead,
  deadEnds: Funds["deadEnds"],
): Promise<Attempt | "held" | null> {
  return deps.db.transaction(async (tx) => {
    const [{ paused }, wallet, open] = await together(tx, (batch) => [
      enterGate(batch),
      lockWalletAt(batch, address),
      findOpenAttempt(batch, address),
    ]);
    if (open) return open;

    let attempt: Attempt | "held" | null = null;
    const effects = noEffects();
    const unexplained = await recognisePayments(tx, wallet, effects);
    const { pending, conditions } = await readSendQueue(tx, wallet, paused);
    const funds = { wallet, gas: deps.gas, pending, unexplained, deadEnds };
    for (const transfer of pending) {
      const { id, destination, memo, amountNano, jettonWallet } = transfer;
      if (destination === null || readinessOf(transfer, conditions) !== "ready") continue;
      if (!(await canSend(tx, funds, transfer, effects))) continue;
      if (!(await clearTransfer(tx, deps, transfer))) {
        // The next may need the treasury wallet's lock for its gas, and that comes before the limits' lock.
        attempt = "held";
        break;
      }
      const seqno = wallet.nextSeqno;
      const deadAttempts = transfer.signed ? await countDeadAttempts(tx, id) : 0;
      const validUntil = expiryOf(head, deps.messageLifetimeSeconds, deadAttempts);
      const jetton = jettonWallet
        ? { wallet: jettonWallet, queryId: queryIdOf(id, seqno), gasNano: deps.gas.transferNano }
        : undefined;
      const signed = deps.keyring.sign({
        label: wallet.label,
        from: address,
        seqno,
        validUntil,
        destination,
        memo,
        amountNano,
        jetton,
      });
      attempt = { ...signed, transferId: id, walletAddress: address, seqno, validUntil };
      await insertAttempt(tx, attempt, jetton?.queryId ?? null);
      break;
    }
    await writeEffects(tx, effects);
    return attempt;
  });
}

/**
 * One step of store, send, observe for a wallet. It is safe to repeat and to run twice at once.
 * Returns the message that is on its way, if any; whether that paid is for the watcher to see.
 */
export async function sendNext(deps: SenderDependencies, address: string): Promise<Attempt | null> {
  const pending = await pendingTransfers(deps.db, address);
  if (pending.length === 0) return null;
  const head = await deps.chain.head();
  const earlier = await findOpenAttempt(deps.db, address);
  if (earlier) await followUp(deps, earlier, head);

  const deadEnds = await lookUpPayees(deps, pending);
  await deps.guardAgainstRestore();
  let attempt = await openAttempt(deps, address, head, deadEnds);
  for (let held = 1; attempt === "held" && held < MAX_HELD_AT_ONCE; held++) {
    attempt = await openAttempt(deps, address, head, deadEnds);
  }
  if (!attempt || attempt === "held") return null;
  try {
    await deps.chain.broadcast(attempt.boc);
  } catch (error) {
    // An error does not show that the message is dead, so it decides nothing.
    deps.log.warn({ err: error, transferId: attempt.transferId }, "a broadcast was not acknowledged; will look again");
  }
  return attempt;
}

/** `sendNext` as a workflow's network call. With nothing on its way, the workflow should look again. */
export async function sendAndReport(deps: SenderDependencies, address: string): Promise<NetworkResult> {
  const attempt = await sendNext(deps, address);
  if (!attempt) return { sent: null, found: "wake" };
  const { transferId, normalizedHash, seqno, validUntil } = attempt;
  return { sent: transferId, messageHash: normalizedHash, seqno, validUntil, found: null };
}
