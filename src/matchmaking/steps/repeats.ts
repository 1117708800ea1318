import { sql } from "slonik";
import { parseInput } from "../../common/input.ts";
import { fingerprintOf } from "../../common/json.ts";
import type { Database } from "../../db/pool.ts";
import { type StakeView, stakeInput, type WithdrawalView, withdrawalInput } from "../messages.ts";
import { selectPayments } from "../store/payments.ts";
import { phoneOf } from "../store/phones.ts";
import { playerIdOf } from "../store/players.ts";
import { readStake, readWithdrawal } from "../store/reads.ts";
import { findStake } from "../store/stakes.ts";
import { openedDifferently } from "./shared.ts";
import type { StakeRequest } from "./stake.ts";

/** Each gives what is stored under the input's id, or null. It throws if that was opened with other input. */

export async function findSameStake(db: Database, given: unknown): Promise<StakeView | null> {
  const { queueId: id, amount, source = "deposit", expirySeconds, ...player } = parseInput(stakeInput, given);
  const stored = await findStake(db, id);
  if (!stored) return null;
  const request: StakeRequest = {
    id,
    playerId: await playerIdOf(db, await phoneOf(db, player)),
    amount,
    source,
    expirySeconds,
  };
  if (stored.inputFingerprint !== fingerprintOf(request)) throw openedDifferently(`Stake ${id}`);
  return readStake(db, id);
}

export async function findSameWithdrawal(db: Database, given: unknown): Promise<WithdrawalView | null> {
  const { withdrawalId: id, amount, ...player } = parseInput(withdrawalInput, given);
  const [stored] = await selectPayments(db, sql.fragment`WHERE subject_id = ${id} AND kind = 'disbursement'`);
  if (!stored) return null;
  const playerId = await playerIdOf(db, await phoneOf(db, player));
  if (stored.playerId !== playerId || stored.amount !== amount) throw openedDifferently(`Withdrawal ${id}`);
  return readWithdrawal(db, id);
}
