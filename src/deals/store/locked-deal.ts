import { HoldfastError } from "../../common/errors.ts";
import type { Transaction } from "../../db/pool.ts";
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
import { closeRejections } from "../../runtime/approvals/holds.ts";
import { audit } from "../../runtime/controls/audit.ts";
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
export type LockedDeal = { deal: Deal; wallet: Wallet; facts: Facts };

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
  const deposits = await unbookedDeposits(tx, wallet.address, DEPOSITS_PER_STEP + 1);
  const facts = {
    ...moment,
    wallet,
    deposits: deposits.slice(0, DEPOSITS_PER_STEP),
    moreDeposits: deposits.length > DEPOSITS_PER_STEP,
    headSeqno: deposits.length > 0 ? (await readCursor(tx)).headSeqno : 0,
    transfers: await transfersOfDeals(tx, [deal.id]),
    frozen: await frozenAmong(tx, accountsOf(deal)),
  };
  return { deal, wallet, facts };
}

export async function lockDeal(tx: Transaction, dealId: string, moment: Moment): Promise<LockedDeal | null> {
  const wallet = await lockWallet(tx, dealWalletLabel(dealId));
  const deal = wallet && (await findDeal(tx, dealId));
  return deal && gatherFacts(tx, deal, wallet, moment);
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
  { deal: stored, wallet }: LockedDeal,
  decision: Decision,
): Promise<DealView> {
  const { deal, facts, attendAtSeqno, done } = decision;
  if (deal.version !== stored.version) await saveDeal(tx, deal, facts.now);
  await insertSettlement(tx, decision);
  // First, while the deposits, the transfers and the ledger still agree on whose TON the wallet holds.
  const topUps = await provideGas(tx, wallet, decision);
  await saveTransfers(tx, decision);
  await markBooked(
    tx,
    facts.deposits.slice(0, decision.depositsBooked).map(({ txHash }) => txHash),
  );
  if (attendAtSeqno !== wallet.attendAtSeqno || done === wallet.active) {
    await saveWallet(tx, { ...wallet, attendAtSeqno, active: !done });
  }
  const isUntouched = wallet.lastLt === 0n && wallet.jettonWallet === null;
  const deposits = isUntouched ? [] : await listDeposits(tx, [wallet.address], MAX_LISTED_DEPOSITS);
  const view = viewOf(deal, deposits, [...decision.transfers, ...topUps]);
  await saveHistory(tx, decision, view);
  await postForService(tx, decision.operations).catch((cause: unknown) => {
    // Whatever its code, this is no fault of the caller's, and must not fail a workflow that holds money.
    if (!(cause instanceof HoldfastError)) throw cause;
    throw new Error(`The ledger refused deal ${deal.id}'s entries: ${cause.message}`, { cause });
  });
  return view;
}
