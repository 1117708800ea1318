import { HoldfastError } from "../../common/errors.ts";
import { MAX_AMOUNT } from "../../common/money/amounts.ts";
import { floorOf } from "./policies.ts";
import type { AccountState, BalanceState } from "./working-set.ts";

export function checkUsable(account: AccountState, asset: string, { passesFreeze = false } = {}): void {
  if (account.closed) throw new HoldfastError("ACCOUNT_CLOSED", `Account ${account.id} is closed`);
  if (account.frozen && !passesFreeze) {
    throw new HoldfastError("ACCOUNT_FROZEN", `Account ${account.id} is frozen. Unfreeze it first`);
  }
  if (account.assets && !account.assets.includes(asset)) {
    throw new HoldfastError(
      "BOOK_VIOLATION",
      `Account ${account.id} is in book ${account.book}, which allows ${account.assets.join(", ")} and not ${asset}`,
    );
  }
}

/** Checks the net effect of one operation on one balance. */
export function checkChange(
  account: AccountState,
  before: BalanceState,
  after: { ledger: bigint; held: bigint },
): void {
  const availableBefore = before.ledger - before.held;
  const available = after.ledger - after.held;
  const floor = floorOf(account);
  if (floor !== null && available < floor && available < availableBefore) {
    throw new HoldfastError(
      "INSUFFICIENT_FUNDS",
      `Account ${account.id} has ${availableBefore} available in ${before.asset}. ` +
        `Taking ${availableBefore - available} would pass its floor of ${floor}`,
    );
  }
  if (after.ledger > MAX_AMOUNT || after.held > MAX_AMOUNT || available < -MAX_AMOUNT) {
    throw new HoldfastError(
      "AMOUNT_OVERFLOW",
      `The balance or the holds of account ${account.id} in ${before.asset} would pass ${MAX_AMOUNT} in size`,
    );
  }
}
