import { HoldfastError } from "../../common/errors.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import type { MatchmakingSettings } from "../../settings/matchmaking.ts";
import { formatUgx, type Stake, type Standing } from "./model.ts";

/** Everything that can refuse a stake or a withdrawal. It runs before anything is stored, held or charged. */

export type Applicant = { standing: Standing; frozen: ReadonlySet<string> };

export function alreadyQueued(queueId: string): HoldfastError {
  const problem = `The player is paying, queued or in an open session, with entry ${queueId}`;
  return new HoldfastError("ALREADY_QUEUED", `${problem}. Wait for it to end, or cancel it.`);
}

function checkLeast(amount: bigint, least: bigint, what: string): void {
  if (amount >= least) return;
  throw new HoldfastError(
    "INVALID_INPUT",
    `amount: ${formatUgx(amount)} is below the smallest ${what}, ${formatUgx(least)}`,
  );
}

function checkPayable(amount: bigint, { maxPayment }: MatchmakingSettings): void {
  if (amount <= maxPayment) return;
  const problem = `a payment of ${formatUgx(amount)} is above the largest, ${formatUgx(maxPayment)}`;
  throw new HoldfastError("INVALID_INPUT", `amount: ${problem}`);
}

function checkNotFrozen({ frozen }: Applicant, account: string): void {
  if (frozen.has(account)) {
    throw new HoldfastError("ACCOUNT_FROZEN", `Account ${account} is frozen. An operator must unfreeze it first.`);
  }
}

function checkCovered(needed: bigint, available: bigint, what: string): void {
  if (needed <= available) return;
  const problem = `This takes ${formatUgx(needed)} of ${what}, and the player has ${formatUgx(available)} available`;
  throw new HoldfastError("INSUFFICIENT_FUNDS", `${problem}. Choose a smaller amount.`);
}

export function admitStake({ amount, fee, source }: Stake, applicant: Applicant, settings: MatchmakingSettings): void {
  const { playerId, activeQueueId, credit, winnings } = applicant.standing;
  checkLeast(amount, settings.minStake, "stake");
  if (source === "deposit") checkPayable(amount + fee, settings);
  if (activeQueueId) throw alreadyQueued(activeQueueId);
  checkNotFrozen(applicant, matchAccounts.feeExempt(playerId));
  if (source === "credit") {
    checkCovered(amount, credit, "credit");
  } else if (source === "winnings") {
    checkNotFrozen(applicant, matchAccounts.winnings(playerId));
    checkCovered(amount + fee, winnings, "winnings");
  } else if (credit >= amount) {
    const problem = `The player has ${formatUgx(credit)} of credit, which covers a stake of ${formatUgx(amount)}`;
    throw new HoldfastError("REQUEUE_REQUIRED", `${problem}. Requeue instead of paying again.`);
  }
}

export function admitWithdrawal(amount: bigint, applicant: Applicant, settings: MatchmakingSettings): void {
  checkLeast(amount, settings.minWithdrawal, "withdrawal");
  checkPayable(amount, settings);
  checkNotFrozen(applicant, matchAccounts.winnings(applicant.standing.playerId));
  checkCovered(amount, applicant.standing.winnings, "winnings");
}
