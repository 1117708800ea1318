import { randomInt, randomUUID } from "node:crypto";
import { sql } from "slonik";
import { z } from "zod";
import { callCommand, callOpen } from "../../client/calls.ts";
import { HoldfastError } from "../../common/errors.ts";
import { serviceBalance } from "../../ledger/service.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { encryptPhone, readSession, readStake, readWithdrawal } from "../../matchmaking/index.ts";
import type { SessionView, StakeView, WithdrawalView } from "../../matchmaking/messages.ts";
import { formatUgx, UGX } from "../../matchmaking/rules/index.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import { momoSandboxClient } from "../momo/client.ts";
import { linkTo, type Stage, say, showBalances, waitFor } from "./stage.ts";

const USUAL_STAKE = 5000n;
const EXPIRY_SECONDS = 2;

const freshPhone = () => `25677${randomInt(1_000_000, 10_000_000)}`;
const callerOf = ({ temporal, endpoints }: Stage) => ({ temporal, taskQueue: endpoints.taskQueue });

function check(what: string, actual: bigint, expected: bigint): string {
  if (actual !== expected) throw new Error(`${what} is ${formatUgx(actual)}, and should be ${formatUgx(expected)}.`);
  return formatUgx(actual);
}

/** The stack keeps its data, and the demo must not meet somebody who is really waiting. */
function unusedStake({ db }: Stage): Promise<bigint> {
  return db.oneFirst(sql.type(z.object({ amount: z.bigint() }))`
    SELECT min(wanted) AS amount FROM generate_series(${USUAL_STAKE}::int8, 1000000, 1000) AS wanted
    WHERE wanted NOT IN (SELECT amount FROM matchmaking_queue WHERE status IN ('paying', 'queued'))`);
}

function platformShare({ db }: Stage, references: string[]): Promise<bigint> {
  return db.oneFirst(sql.type(z.object({ total: z.bigint() }))`
    SELECT coalesce(sum(amount), 0) AS total FROM account_transactions
    WHERE credit_account_id = ${matchAccounts.platform} AND reference_id = ANY (${sql.array(references, "text")})`);
}

type Wanted = { phone: string; amount: bigint; source?: StakeView["source"]; expirySeconds?: number };

async function stakeUntil(stage: Stage, status: StakeView["status"], { phone, ...input }: Wanted): Promise<StakeView> {
  const [queueId, encryptedPhone] = [randomUUID(), await encryptPhone(stage.db, phone)];
  await callOpen(callerOf(stage), { type: "stake", id: queueId }, { queueId, encryptedPhone, ...input });
  const read = () => readStake(stage.db, queueId);
  return waitFor(`a stake to be ${status}`, read, (view) => view.status === status);
}

async function availableIn({ db }: Stage, account: string): Promise<bigint> {
  return (await serviceBalance(db, account, UGX)).available;
}

/** Two players stake by mobile money, and the winner withdraws. */
export async function playMatch(stage: Stage): Promise<void> {
  const momo = momoSandboxClient(stage.endpoints.sandbox);
  const [phone, rivalPhone, amount] = [freshPhone(), freshPhone(), await unusedStake(stage)];
  say(`\nA match for ${formatUgx(amount)} a player`);

  const first = await stakeUntil(stage, "queued", { phone, amount });
  const price = amount + BigInt(first.fee);
  say(`  1. A player pays ${check("The payment", (await momo.totals(phone)).collected, price)} by MoMo -> queued`);
  const second = await stakeUntil(stage, "matched", { phone: rivalPhone, amount });
  const { sessionId } = await readSession(stage.db, second.sessionId ?? "");
  const accounts = {
    EXTERNAL_MOMO: matchAccounts.external,
    PLATFORM: matchAccounts.platform,
    ESCROW: matchAccounts.escrow(sessionId),
    PLAYER_WINNINGS: matchAccounts.winnings(first.playerId),
  };
  say("  2. A second player pays the same, and they meet -> matched");
  await showBalances(stage, UGX, accounts);

  const command = (name: string, argument: object) =>
    callCommand<SessionView>(callerOf(stage), { type: "matchSession", id: sessionId }, { name, argument });
  await command("start", {});
  const ended = await command("reportResult", { outcome: "win", winnerId: first.playerId });
  const prize = 2n * amount - BigInt(ended.tax);
  const won = check("The prize", await availableIn(stage, accounts.PLAYER_WINNINGS), prize);
  const earned = await platformShare(stage, [sessionId, ...ended.queueIds]);
  check("The escrow", await availableIn(stage, accounts.ESCROW), 0n);
  say(`  3. The first wins ${won}, and the platform has earned ${check("Its share", earned, 2n * price - prize)}`);
  await showBalances(stage, UGX, accounts);

  const withdrawalId = randomUUID();
  const withdrawal = { withdrawalId, encryptedPhone: await encryptPhone(stage.db, phone), amount: prize };
  await callOpen(callerOf(stage), { type: "withdrawal", id: withdrawalId }, withdrawal);
  const isPaid = ({ status }: WithdrawalView) => status === "completed";
  await waitFor("the withdrawal", () => readWithdrawal(stage.db, withdrawalId), isPaid);
  say(`  4. The winner withdraws, and MoMo pays ${check("The payout", (await momo.totals(phone)).disbursed, prize)}`);
  await showBalances(stage, UGX, accounts);
  say(`  The session in the Temporal UI: ${linkTo(stage, workflowIdOf("matchSession", sessionId))}`);
}

/** A stake that nobody meets becomes credit, which has to be played before the player can pay again. */
export async function playExpiry(stage: Stage): Promise<void> {
  const momo = momoSandboxClient(stage.endpoints.sandbox);
  const input = { phone: freshPhone(), amount: await unusedStake(stage) };
  say(`\nA stake of ${formatUgx(input.amount)} that nobody meets, with an expiry of ${EXPIRY_SECONDS} s`);

  const expired = await stakeUntil(stage, "expired", { ...input, expirySeconds: EXPIRY_SECONDS });
  const credit = await availableIn(stage, matchAccounts.feeExempt(expired.playerId));
  say(`  1. It expires, and the player has ${check("The credit", credit, input.amount)} of credit -> expired`);

  const refusal = await stakeUntil(stage, "queued", input).catch((error: unknown) => error);
  if (!(refusal instanceof HoldfastError && refusal.code === "REQUEUE_REQUIRED")) {
    throw new Error("A deposit that credit covers should be refused.", { cause: refusal });
  }
  say(`  2. A new deposit is refused -> ${refusal.code}`);

  const { queueId } = await stakeUntil(stage, "queued", { ...input, source: "credit" });
  const paid = check("The sum paid", (await momo.totals(input.phone)).collected, input.amount + BigInt(expired.fee));
  say(`  3. The player requeues for nothing, having paid ${paid} in all -> queued`);
  // Left in the queue, it would be matched with the first person who tries the stack.
  await callCommand(callerOf(stage), { type: "stake", id: queueId }, { name: "cancel", argument: {} });
}
