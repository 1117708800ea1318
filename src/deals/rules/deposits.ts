import { max, min, sum } from "../../common/money/amounts.ts";
import { entriesIn } from "../../ledger/operations.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import type { Deposit } from "../../rails/ton/rules/index.ts";
import { isDust } from "../../rails/ton/rules/index.ts";
import { type Draft, enter, post, record, waitingDeposits } from "./draft.ts";
import { type Deal, flatFeeOf, needsReview, paidSoFar } from "./model.ts";
import { oweBack } from "./returns.ts";

/** The larger of the amount and the price sets them. The deal has no tiers for the other asset, which counts as large. */
export function confirmationsFor(deal: Deal, deposit: Pick<Deposit, "asset" | "amountNano"> = deal): number {
  const { tiers } = deal.terms;
  if (deposit.asset !== deal.asset) return tiers.largeConfirmations;
  const size = max(deal.amountNano, deposit.amountNano);
  if (size <= tiers.smallUpToNano) return tiers.smallConfirmations;
  return size <= tiers.mediumUpToNano ? tiers.mediumConfirmations : tiers.largeConfirmations;
}

/** The head at which a deposit has its confirmations. */
export function confirmedAtSeqno(deal: Deal, deposit: Deposit): number {
  return deposit.masterchainSeqno + confirmationsFor(deal, deposit) - 1;
}

/** The next deposit to be booked and how far it has come, unless it is dust. Operators see each of its confirmations. */
export function confirmingDeposit(draft: Draft) {
  const { deal, facts } = draft;
  const [deposit] = waitingDeposits(draft);
  if (!deposit || isDust(deposit.amountNano, flatFeeOf(draft, deposit.asset))) return null;
  const confirmations = Math.max(facts.headSeqno - deposit.masterchainSeqno, 0) + 1;
  const needed = confirmationsFor(deal, deposit);
  return { deposit, confirmations, needed, nextAtSeqno: deposit.masterchainSeqno + confirmations };
}

/** Whether a deposit goes towards the price. The chain's clock says if it was in time. There is no deadline once the whole price is in. */
export function countsTowardsPrice(deal: Deal, deposit: Deposit): boolean {
  if (deposit.asset !== deal.asset) return false;
  return deal.status === "AWAITING_PAYMENT" && (deal.deadline === null || deposit.time <= deal.deadline);
}

type Placement = { escrowNano?: bigint; unappliedNano?: bigint; dustNano?: bigint };

function postDeposit(draft: Draft, deposit: Deposit, placement: Placement): void {
  const { id } = draft.deal;
  const { escrowNano = 0n, unappliedNano = 0n, dustNano = 0n } = placement;
  const { debit, credit } = entriesIn(deposit.asset);
  post(draft, `deposit:${deposit.txHash}`, {
    type: escrowNano > 0n ? "ESCROW_DEPOSIT" : unappliedNano > 0n ? "UNAPPLIED_DEPOSIT" : "DUST",
    description: "Deposit",
    alreadyMoved: true,
    entries: [
      ...debit(tonAccounts.external, deposit.amountNano),
      ...credit(tonAccounts.escrow(id), escrowNano),
      ...credit(tonAccounts.unapplied(id), unappliedNano, { type: "UNAPPLIED_DEPOSIT" }),
      ...credit(tonAccounts.treasury, dustNano, { type: "DUST" }),
    ],
  });
}

/** Anyone can pay a deal, so small senders do not keep the escrow from going back to the one who paid nearly all. */
function mainSender({ amountNano, terms }: Deal, escrowedBySender: ReadonlyMap<string | null, bigint>): string | null {
  const [largest, ...others] = [...escrowedBySender].sort(([, a], [, b]) => Number(b - a));
  const othersNano = sum(others.map(([, escrowedNano]) => escrowedNano));
  const areSmall = 100n * othersNano < amountNano || othersNano < 10n * terms.flatFeeNano;
  return largest && areSmall ? largest[0] : null;
}

/** Shares the payments out in chain order: the price is escrowed, and what each brought beyond it is owed back. */
function fund(draft: Draft): void {
  const { deal, facts } = draft;
  const { progress } = deal;
  const escrowedBySender = new Map<string | null, bigint>();
  let missingNano = deal.amountNano - progress.dustNano;
  for (const payment of progress.payments) {
    const usedNano = min(payment.amountNano, missingNano);
    if (usedNano > 0n) escrowedBySender.set(payment.sender, (escrowedBySender.get(payment.sender) ?? 0n) + usedNano);
    missingNano -= usedNano;
    oweBack(draft, { ...payment, amountNano: payment.amountNano - usedNano });
  }
  progress.escrowSender = mainSender(deal, escrowedBySender);
  progress.payments = [];
  progress.dustNano = 0n;
  deal.fundedAt = facts.now;
  enter(draft, "FUNDED", "funded");
}

/** Moves the price from UNAPPLIED to escrow once all of it is there, reviewed if need be, and nothing is frozen. */
export function fundIfPaid(draft: Draft): void {
  const { deal, facts } = draft;
  if (deal.status !== "AWAITING_PAYMENT" || paidSoFar(deal) < deal.amountNano) return;
  deal.deadline = null;
  if (needsReview(deal) && deal.progress.review === null) {
    deal.progress.review = "pending";
    record(draft, "reviewRequested", { notice: "alert.deposit_review" });
  }
  const [unapplied, escrow] = [tonAccounts.unapplied(deal.id), tonAccounts.escrow(deal.id)];
  if (deal.progress.review === "pending" || facts.frozen.has(unapplied) || facts.frozen.has(escrow)) return;

  const { debit, credit } = entriesIn(deal.asset);
  post(draft, "fund", {
    type: "ESCROW_DEPOSIT",
    description: "The price, from coins that were waiting",
    entries: [...debit(unapplied, deal.amountNano), ...credit(escrow, deal.amountNano)],
  });
  fund(draft);
}

/** Dust counts towards the price as far as it is needed. The rest is the treasury's. */
function bookDust(draft: Draft, deposit: Deposit): void {
  const { deal } = draft;
  const missingNano = countsTowardsPrice(deal, deposit) ? max(deal.amountNano - paidSoFar(deal), 0n) : 0n;
  const usedNano = min(deposit.amountNano, missingNano);
  postDeposit(draft, deposit, { unappliedNano: usedNano, dustNano: deposit.amountNano - usedNano });
  deal.progress.dustNano += usedNano;
  deal.receivedNano += usedNano;
  if (usedNano > 0n && usedNano === missingNano) deal.depositTxHash = deposit.txHash;
}

function bookPayment(draft: Draft, deposit: Deposit): void {
  const { deal } = draft;
  const { txHash, asset, sender, amountNano } = deposit;
  const payment = { txHash, asset, sender, amountNano };
  if (asset === deal.asset) deal.receivedNano += amountNano;
  if (!countsTowardsPrice(deal, deposit)) {
    postDeposit(draft, deposit, { unappliedNano: amountNano });
    oweBack(draft, payment);
    record(draft, "extraCoinsReceived", { data: payment });
    return;
  }

  const isFirst = paidSoFar(deal) === 0n;
  deal.progress.payments.push(payment);
  const isShort = paidSoFar(deal) < deal.amountNano;
  if (!isShort) deal.depositTxHash ??= txHash;
  record(draft, "depositConfirmed", { data: payment, ...(isShort && { notice: "deal.underpaid" }) });
  if (isFirst && !isShort && !needsReview(deal)) {
    postDeposit(draft, deposit, { escrowNano: deal.amountNano, unappliedNano: amountNano - deal.amountNano });
    fund(draft);
  } else {
    postDeposit(draft, deposit, { unappliedNano: amountNano });
  }
}

/** Books the confirmed deposits. It stops at the first that is not, so that they always count in chain order. */
export function bookDeposits(draft: Draft): void {
  const { deal, facts } = draft;
  for (const deposit of facts.deposits) {
    if (Math.max(facts.headSeqno, deposit.masterchainSeqno) < confirmedAtSeqno(deal, deposit)) return;
    if (isDust(deposit.amountNano, flatFeeOf(draft, deposit.asset))) bookDust(draft, deposit);
    else bookPayment(draft, deposit);
    draft.depositsBooked += 1;
    fundIfPaid(draft);
  }
}
