import { entriesIn, type ServiceOperation, serviceHoldId } from "../../ledger/operations.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { type Payment, type Session, type Stake, UGX } from "./model.ts";
import { sharesOf } from "./views.ts";

/** Every movement of money in matchmaking. */

const { debit, credit } = entriesIn(UGX);
const { external, platform, feeExempt, winnings, escrow } = matchAccounts;

export function stakeHoldKey(queueId: string): string {
  return `stake:${queueId}:hold`;
}

/** A deposit, or a stake from winnings: the platform takes its fee, and the stake becomes the player's credit. */
export function fundStake({ id, playerId, amount, fee, source }: Stake): ServiceOperation {
  const isDeposit = source === "deposit";
  return {
    kind: "transfer",
    key: `stake:${id}:fund`,
    type: isDeposit ? "STAKE_DEPOSIT" : "STAKE_FROM_WINNINGS",
    description: isDeposit ? "Stake paid by mobile money" : "Stake paid from winnings",
    reference: { type: "queue", id },
    alreadyMoved: isDeposit,
    entries: [
      ...debit(isDeposit ? external : winnings(playerId), amount + fee),
      ...credit(platform, fee, { type: "STAKE_FEE" }),
      ...credit(feeExempt(playerId), amount),
    ],
  };
}

export function holdStake({ id, playerId, amount }: Stake): ServiceOperation {
  return { kind: "hold", key: stakeHoldKey(id), account: feeExempt(playerId), asset: UGX, amount };
}

export function fillEscrow(session: Session, stakes: Stake[]): ServiceOperation {
  return {
    kind: "transfer",
    key: `match:${session.id}:escrow`,
    type: "MATCH_ESCROW",
    description: "Both stakes into escrow",
    reference: { type: "session", id: session.id },
    entries: [
      ...stakes.flatMap(({ playerId, amount, holdId }) => debit(feeExempt(playerId), amount, { hold: holdId })),
      ...credit(escrow(session.id), sharesOf(session).pot),
    ],
  };
}

/** Both ways of emptying the escrow share one key, so the ledger itself refuses a second. */
export function settleSession(session: Session) {
  const { id, winnerId, firstPlayerId, secondPlayerId, stake } = session;
  const { pot, tax, prize } = sharesOf(session);
  const credits = winnerId
    ? [...credit(platform, tax, { type: "PAYOUT_TAX" }), ...credit(winnings(winnerId), prize)]
    : [firstPlayerId, secondPlayerId].flatMap((playerId) => credit(feeExempt(playerId), stake));
  return {
    kind: "transfer",
    key: `match:${id}:settle`,
    type: winnerId ? "MATCH_PAYOUT" : "MATCH_REFUND",
    description: winnerId ? "The pot, less tax, to the winner" : "Both stakes back as credit",
    reference: { type: "session", id },
    entries: [...debit(escrow(id), pot), ...credits],
  } satisfies ServiceOperation;
}

function withdrawalHoldKey({ subjectId }: Payment): string {
  return `withdrawal:${subjectId}:hold`;
}

export function holdWithdrawal(payment: Payment): ServiceOperation {
  const { playerId, amount } = payment;
  return { kind: "hold", key: withdrawalHoldKey(payment), account: winnings(playerId), asset: UGX, amount };
}

export function endWithdrawal(payment: Payment): ServiceOperation {
  const hold = serviceHoldId(withdrawalHoldKey(payment));
  if (payment.status !== "succeeded") return { kind: "release", hold };
  return {
    kind: "transfer",
    key: `withdrawal:${payment.subjectId}:pay`,
    type: "PLAYER_WITHDRAWAL",
    description: "Winnings paid out by mobile money",
    reference: { type: "payment", id: payment.id },
    alreadyMoved: true,
    entries: [...debit(winnings(payment.playerId), payment.amount, { hold }), ...credit(external, payment.amount)],
  };
}
