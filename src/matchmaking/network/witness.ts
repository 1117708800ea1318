import { sql } from "slonik";
import type { Queryable, Transaction } from "../../db/pool.ts";
import type { PaymentStatus } from "../../rails/mobile-money/provider.ts";
import { serviceActor } from "../../runtime/controls/actor.ts";
import { enterGate, pausePayments } from "../../runtime/controls/gate.ts";
import { alert } from "../../runtime/outbox/events.ts";
import { addEvents } from "../../runtime/outbox/store.ts";
import { metUnknownPayout, SERVICE_UNAVAILABLE } from "../rules/evidence.ts";
import { LOOK_AHEAD, numbersToLookUp, referenceOfNumber } from "../rules/numbering.ts";
import { viewOfPayment } from "../rules/views.ts";
import { attributeFailure, isTakenByAnother, readNumbers } from "../store/numbers.ts";
import { controlsOf, lockPayment } from "../store/payments.ts";
import { lockPlayerById } from "../store/players.ts";
import { type Pursuit, recordStatus } from "./look-ups.ts";

/** The provider as a witness to payouts that this database has forgotten. `rules/numbering.ts` says why it can be. */

/** So that one network call ends in time. The player's next withdrawal looks further. */
const MAX_LOOK_UPS = 30;

type Payout = { reference: string; number: number };

/** A provider can keep a record of a request that it refused, and show it only later. That is no forgotten payout. */
async function isEarlierRefusal(db: Queryable, reference: string, status: PaymentStatus): Promise<boolean> {
  const hasFailed = status.state === "failed" || (status.state === "mismatch" && status.hasFailed === true);
  return hasFailed && attributeFailure(db, reference);
}

async function failUnsent(db: Queryable, { payment }: Pursuit): Promise<void> {
  await db.query(sql.unsafe`
    UPDATE momo_payments SET answer = 'failed', failure_reason = ${SERVICE_UNAVAILABLE}
    WHERE id = ${payment.id} AND answer IS NULL AND requests = 0`);
}

/** A repeat whose history has ended is not sent: one that failed fails again, and one that was paid goes to an operator. */
async function believeHistory(pursuit: Pursuit): Promise<void> {
  const { db, payment, order } = pursuit;
  if (payment.repeatOf === "failed") return failUnsent(db, pursuit);
  await db.transaction(async (tx) => {
    await lockPlayerById(tx, payment.playerId);
    if (await isTakenByAnother(tx, payment, order.reference)) return;
    await tx.query(sql.unsafe`
      UPDATE momo_payments SET requests = 1, requested_at = now(), acknowledged = true
      WHERE id = ${payment.id} AND requests = 0`);
  });
}

/** Whether what the provider holds under the withdrawal's reference can only be this very withdrawal. */
async function isItsOwn(tx: Transaction, { payment, order }: Pursuit, status: PaymentStatus): Promise<boolean> {
  if (await isTakenByAnother(tx, payment, order.reference)) return false;
  // One that failed may have passed its number on.
  if (payment.repeatOf !== null) return payment.repeatOf !== "failed" || status.state === "failed";
  // It was in the backup, so it had its number before anything was forgotten.
  return tx.exists(sql.unsafe`SELECT 1 FROM restore_mark WHERE restored_to >= ${payment.createdAt.toISOString()}`);
}

/** Says whether that settled the matter: the payout is this withdrawal's, or is a refusal that used up its reference. */
function adopt(pursuit: Pursuit, status: PaymentStatus): Promise<boolean> {
  return pursuit.db.transaction(async (tx) => {
    const stored = await lockPayment(tx, pursuit.payment);
    if (stored?.requests === 0 && (await isEarlierRefusal(tx, pursuit.order.reference, status))) {
      await failUnsent(tx, pursuit);
      return true;
    }
    // An abandoned attempt may have sent it a moment ago.
    const isOwn = stored !== null && (stored.requests > 0 || (await isItsOwn(tx, pursuit, status)));
    if (isOwn) await recordStatus(tx, pursuit, status);
    return isOwn;
  });
}

/** Looks on past each payout that it finds, so that an operator hears of all of them at once. */
async function findUnknownPayouts({ db, provider, payment, order }: Pursuit, known: Payout[]): Promise<Payout[]> {
  const found = [...known];
  const following = (number: number) => Array.from({ length: LOOK_AHEAD }, (_, index) => number + 1 + index);
  const numbers = new Set([
    ...numbersToLookUp(await readNumbers(db, payment.playerId)),
    ...known.flatMap(({ number }) => following(number)),
  ]);
  let lookUps = 0;
  for (const number of numbers) {
    if (number === payment.number) continue;
    if (++lookUps > MAX_LOOK_UPS) break;
    const reference = referenceOfNumber(payment.playerId, number);
    const status = await provider.status({ ...order, reference });
    // A request is counted before it is sent, so one that another withdrawal has sent meanwhile is stored by now.
    if (status.state === "unknown" || (await isTakenByAnother(db, payment, reference))) continue;
    if (!(await isEarlierRefusal(db, reference, status))) found.push({ reference, number });
    for (const next of following(number)) numbers.add(next);
  }
  return found;
}

function stopFor({ db, payment }: Pursuit, payouts: Payout[]): Promise<void> {
  const references = payouts.map(({ reference }) => reference);
  const message =
    `The provider ${payment.provider} holds payouts to player ${payment.playerId} that this database never sent: ` +
    `${references.join(", ")}. The database may be an older backup. Follow docs/operations/backup.md before you resume payments.`;
  return db.transaction(async (tx) => {
    await enterGate(tx);
    const stored = await lockPayment(tx, payment);
    if (!stored || metUnknownPayout(stored)) return;
    await tx.query(sql.unsafe`
      UPDATE momo_payments SET unknown_number = ${Math.max(...payouts.map(({ number }) => number))} WHERE id = ${payment.id}`);
    await pausePayments(tx, { actor: serviceActor, reason: message, cause: `momo:${payment.id}` });
    await addEvents(tx, [alert("momo_unknown_payment", payment.id, { message, references, ...viewOfPayment(stored) })]);
  });
}

async function isStopped({ db, payment }: Pursuit): Promise<boolean> {
  const { paused, frozen } = await controlsOf(db, payment);
  return paused || frozen;
}

/** Asks before a withdrawal's first request, and says whether that may go ahead. */
export async function isClearedByProvider(pursuit: Pursuit): Promise<boolean> {
  const { provider, payment, order } = pursuit;
  const status = await provider.status(order);
  const isHeld = status.state !== "unknown";
  if (isHeld && (await adopt(pursuit, status))) return false;
  if (!isHeld && payment.repeatOf !== null && payment.repeatOf !== "pending") {
    await believeHistory(pursuit);
    return false;
  }

  const own = isHeld ? [{ reference: order.reference, number: payment.number ?? 0 }] : [];
  // During a recovery, the player's other payouts may be about to be repeated.
  const stopped = await isStopped(pursuit);
  const payouts = stopped ? own : await findUnknownPayouts(pursuit, own);
  if (payouts.length > 0) await stopFor(pursuit, payouts);
  return payouts.length === 0 && !stopped;
}
