import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "slonik";
import type { Database } from "../../db/pool.ts";
import { isDatabaseUnavailable } from "../../db/unavailable.ts";
import { ProviderError, type RequestOutcome } from "../../rails/mobile-money/provider.ts";
import { enterGate } from "../../runtime/controls/gate.ts";
import type { Limits } from "../../settings/limits.ts";
import { mayBeSent, metUnknownPayout, referenceOf, SERVICE_UNAVAILABLE } from "../rules/evidence.ts";
import type { Payment } from "../rules/model.ts";
import { isTakenByAnother } from "../store/numbers.ts";
import { controlsOf, lockPayment } from "../store/payments.ts";
import { lockPlayerById } from "../store/players.ts";
import { clearDisbursement } from "./clearance.ts";
import { reportFault } from "./faults.ts";
import { lookUp, type Pursuit } from "./look-ups.ts";

/** A player is waiting, so a collection gets only these few tries to outlast a hiccup. */
const RETRY_PAUSES_MILLISECONDS = [300, 1000];
const RETRY_WITHIN_MILLISECONDS = 3000;
const RECORD_WITHIN_MILLISECONDS = 60_000;

/** Counts a request before it is sent, or gives null if none may be. */
function claimRequest({ db, payment: subject, order }: Pursuit, limits: Limits): Promise<Payment | null> {
  return db.transaction(async (tx) => {
    await enterGate(tx);
    if (subject.kind === "disbursement") await lockPlayerById(tx, subject.playerId);
    const payment = await lockPayment(tx, subject);
    if (payment?.status !== "pending" || payment.answer !== null) return null;
    if (!mayBeSent(payment) || metUnknownPayout(payment)) return null;
    // A repeat is stopped too: the provider shows no record, so it would be the request that moves the money.
    const { paused, frozen } = await controlsOf(tx, payment);
    if (paused || frozen) return null;
    // After an outage this can run before the stake's timer does, so the deadline is checked here as well.
    const isWanted =
      payment.kind === "disbursement"
        ? !(await isTakenByAnother(tx, payment, referenceOf(payment)))
        : payment.lastCheck === null &&
          (await tx.exists(sql.unsafe`
            SELECT 1 FROM matchmaking_queue WHERE id = ${payment.subjectId} AND status = 'paying' AND expires_at > now()`));
    if (!isWanted) return null;
    if (payment.kind === "disbursement" && !(await clearDisbursement(tx, limits, payment, order.msisdn))) return null;
    await tx.query(sql.unsafe`
      UPDATE momo_payments SET requests = requests + 1, requested_at = coalesce(requested_at, now()),
        not_found_since = NULL, not_found_at = NULL
      WHERE id = ${payment.id}`);
    return { ...payment, requests: payment.requests + 1 };
  });
}

/** No retry of the activity could learn this reply again, so it waits here for a database that is away. */
async function recordReply(db: Database, { id, requests }: Payment, reply: RequestOutcome): Promise<void> {
  const write =
    reply.outcome === "accepted"
      ? sql.unsafe`UPDATE momo_payments SET acknowledged = true WHERE id = ${id}`
      : sql.unsafe`
        UPDATE momo_payments SET refusals = refusals + 1, refused_requests = refused_requests || ${requests}::int
        WHERE id = ${id} AND ${requests}::int <> ALL(refused_requests) AND refusals < requests`;
  for (const endsAt = Date.now() + RECORD_WITHIN_MILLISECONDS; ; await sleep(500)) {
    try {
      return void (await db.query(write));
    } catch (error) {
      if (!isDatabaseUnavailable(error) || Date.now() > endsAt) throw error;
    }
  }
}

type Sent = { pursuit: Pursuit; reply: RequestOutcome };

async function sendOnce(before: Pursuit, limits: Limits): Promise<Sent | null> {
  const { db, provider, order } = before;
  const payment = await claimRequest(before, limits);
  if (!payment) return null;
  const reply = await provider.request(order);
  await recordReply(db, payment, reply);
  return { pursuit: { ...before, payment }, reply };
}

function metPassingFault(reply: RequestOutcome): boolean {
  return reply.outcome === "notTaken" && reply.fault.setting === undefined;
}

async function send(pursuit: Pursuit, limits: Limits): Promise<Sent | null> {
  const retryUntil = Date.now() + RETRY_WITHIN_MILLISECONDS;
  let sent = await sendOnce(pursuit, limits);
  for (const pause of pursuit.payment.kind === "collection" ? RETRY_PAUSES_MILLISECONDS : []) {
    if (!sent || !metPassingFault(sent.reply) || Date.now() > retryUntil) break;
    await sleep(pause);
    sent = (await sendOnce(pursuit, limits)) ?? sent;
  }
  return sent;
}

/** What turns a request away often stops look-ups too. A player is told all the same, but no hold is freed unseen. */
async function showsNoRecord(pursuit: Pursuit): Promise<boolean> {
  try {
    return (await lookUp(pursuit)).state === "unknown";
  } catch (error) {
    if (error instanceof ProviderError && pursuit.payment.kind === "collection") return true;
    throw error;
  }
}

/** A refusal is final only once every request has had one: any other may have been taken. */
async function failUnlessTaken({ db, payment }: Pursuit, reason: string): Promise<boolean> {
  const { rowCount } = await db.query(sql.unsafe`
    UPDATE momo_payments SET answer = 'failed', failure_reason = ${reason}
    WHERE id = ${payment.id} AND answer IS NULL AND refusals = requests AND NOT shown`);
  return rowCount > 0;
}

/** Sends the payment if it may be sent, and writes down what comes of that. Says whether it was sent. */
export async function requestPayment(before: Pursuit, limits: Limits): Promise<boolean> {
  const sent = await send(before, limits);
  if (!sent) return false;
  const { pursuit, reply } = sent;
  const { db, payment, now } = pursuit;
  if (reply.outcome === "accepted") {
    await lookUp(pursuit);
  } else if (reply.outcome === "refused") {
    if (await showsNoRecord(pursuit)) await failUnlessTaken(pursuit, reply.reason);
  } else {
    const { fault } = reply;
    // Winnings are safe on hold, so a withdrawal waits for an outage to pass.
    const waits = payment.kind === "disbursement" && metPassingFault(reply);
    await reportFault(db, { payment, fault, now, failedIt: payment.kind === "collection" });
    if (!waits && (await showsNoRecord(pursuit))) await failUnlessTaken(pursuit, SERVICE_UNAVAILABLE);
  }
  return true;
}
