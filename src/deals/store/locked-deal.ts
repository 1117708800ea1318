import { HoldfastError } from "../../common/errors.ts";
import type { Transaction } from "../../db/pool.ts";
import { together } from "../../db/together.ts";
import { frozenAmong, postForService } from "../../ledger/service.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import {
  dealWalletLabel,
  insertTransfers,
  listDeposits,
  lockWallet,
  markBooked,
  readCursor,
  saveWallet,
  stockGas,
  transfersOfDeals,
  unbookedDeposits,
  updateTransfers,
  type Wallet,
} from "../../rails/ton/index.ts";
import type { Deposit } from "../../rails/ton/rules/index.ts";
import { closeRejections } from "../../runtime/approvals/holds.ts";
import { audit } from "../../runtime/controls/audit.ts";
import { enterGate } from "../../runtime/controls/gate.ts";
import { addEvents } from "../../runtime/outbox/store.ts";
import type { StepTime } from "../../runtime/temporal/step.ts";
import { wakeForWork } from "../../runtime/wakeups/wakeups.ts";
import type { DealView } from "../messages.ts";
import type { Decision } from "../rules/decide.ts";
import { keyOf } from "../rules/draft.ts";
import { type Deal, type Facts, isCustomerTransfer, isInEscrow } from "../rules/model.ts";
import { MAX_LISTED_DEPOSITS, viewOf } from "../view.ts";
import { findDeal, insertEvents, insertSettlement, saveDeal } from "./deals.ts";

/** A deal read under its wallet's lock, with all that the rules need to know. */
export type LockedDeal = { deal: Deal; wallet: Wallet; facts: Facts; listedDeposits: readonly Deposit[] };

const DEPOSITS_PER_STEP = 500;

export function accountsOf({ id, ownerId }: Pick<Deal, "id" | "ownerId">): string[] {
  return [
    tonAccounts.escrow(id),
    tonAccounts.unapplied(id),
    tonAccounts.commission(id),
    tonAccounts.ownerPending(ownerId),
  ];
}

type Moment = StepTime & { paused: boolean };

export async function gatherFacts(tx: Transaction, deal: Deal, wallet: Wallet, moment: Moment): Promise<LockedDeal> {
  const isUntouched = wallet.lastLt === 0n && wallet.jettonWallet === null;
  const [deposits, cursor, transfers, frozen, listedDeposits] = await together(tx, (batch) => [
    unbookedDeposits(batch, wallet.address, DEPOSITS_PER_STEP + 1),
    readCursor(batch),
    transfersOfDeals(batch, [deal.id]),
    frozenAmong(batch, accountsOf(deal)),
    isUntouched ? [] : listDeposits(batch, [wallet.address], MAX_LISTED_DEPOSITS),
  ]);
  const facts = {
    ...moment,
    wallet,
    deposits: deposits.slice(0, DEPOSITS_PER_STEP),
    moreDeposits: deposits.length > DEPOSITS_PER_STEP,
    headSeqno: deposits.length > 0 ? cursor.headSeqno : 0,
    transfers,
    frozen,
  };
  return { deal, wallet, facts, listedDeposits };
}

/** Enters the gate, locks the wallet and then reads the deal. Reads that follow it in the batch are under the lock. */
export async function lockAndFind(batch: Transaction, dealId: string) {
  const [{ paused }, wallet, deal] = await Promise.all([
    enterGate(batch),
    lockWallet(batch, dealWalletLabel(dealId)),
    findDeal(batch, dealId),
  ]);
  return wallet && deal && { paused, wallet, deal };
}

/** It enters the gate, so call it before any other lock. */
export async function lockDeal(tx: Transaction, dealId: string, now: Date): Promise<LockedDeal | null> {
  const [found] = await together(tx, (batch) => [lockAndFind(batch, dealId)]);
  return found && gatherFacts(tx, found.deal, found.wallet, { now, paused: found.paused });
}

async function saveTransfers(tx: Transaction, { deal, facts, transfers }: Decision): Promise<void> {
  const added = transfers.slice(facts.transfers.length);
  await updateTransfers(
    tx,
    transfers.filter((transfer, index) => index < facts.transfers.length && transfer !== facts.transfers[index]),
  );
  await insertTransfers(tx, added);
  // Also where the same address was set again at once, so that the transfer's row is as it was.
  const rejected = facts.transfers.filter((each) => each.approval === "rejected" && isCustomerTransfer(each));
  await closeRejections(
    tx,
    rejected.map(({ id }) => id),
  );
  for (const { walletAddress, workflowId } of added) {
    if (walletAddress !== deal.walletAddress) await wakeForWork(tx, workflowId, "transferQueued");
  }
}

/** A USDT deal gets its payout's gas when it is funded, and again if a return has used it. */
async function provideGas(tx: Transaction, wallet: Wallet, { deal, events }: Decision) {
  const happened = (type: string) => events.some((event) => event.type === type);
  if (!deal.terms.gas || !isInEscrow(deal) || !(happened("funded") || happened("coinsReturned"))) return [];
  return stockGas(tx, wallet, deal.terms.gas, !happened("funded"));
}

async function saveHistory(tx: Transaction, { deal, facts, events }: Decision, view: DealView): Promise<void> {
  await insertEvents(tx, deal.id, events, facts.now);
  const subject = { type: "deal", id: deal.id } as const;
  await audit(
    tx,
    events.map(({ actor, type, reason, data }) => ({ actor, action: `deal.${type}`, subject, reason, data })),
  );
  await addEvents(
    tx,
    events.flatMap(({ notice, version, status, actor, reason }) =>
      notice
        ? {
            key: keyOf(deal, `${version}:${notice}`),
            type: notice,
            data: { ...view, version, status },
            occurredAt: facts.now,
            cause: { actor, reason },
          }
        : [],
    ),
  );
}

/** Writes a verdict: state, events, audit rows, notices, transfers and entries, in the caller's one transaction. */
export async function commit(
  tx: Transaction,
  { deal: stored, wallet, listedDeposits }: LockedDeal,
  decision: Decision,
): Promise<DealView> {
  const { deal, facts, attendAtSeqno, done } = decision;
  if (deal.version !== stored.version) await saveDeal(tx, deal, facts.now);
  await insertSettlement(tx, decision);
  // First, while the deposits, the transfers and the ledger still agree on whose TON the wallet holds.
  const topUps = await provideGas(tx, wallet, decision);
  await saveTransfers(tx, decision);
  const booked = facts.deposits.slice(0, decision.depositsBooked).map(({ txHash }) => txHash);
  await markBooked(tx, booked);
  if (attendAtSeqno !== wallet.attendAtSeqno || done === wallet.active) {
    await saveWallet(tx, { ...wallet, attendAtSeqno, active: !done });
  }
  const deposits = listedDeposits.map((each) => (booked.includes(each.txHash) ? { ...each, booked: true } : each));
  const view = viewOf(deal, deposits, [...decision.transfers, ...topUps]);
  await saveHistory(tx, decision, view);
  await postForService(tx, decision.operations).catch((cause: unknown) => {
    // Whatever its code, this is no fault of the caller's, and must not fail a workflow that holds money.
    if (!(cause instanceof HoldfastError)) throw cause;
    throw new Error(`The ledger refused deal ${deal.id}'s entries: ${cause.message}`, { cause });
  });
  return view;
}
