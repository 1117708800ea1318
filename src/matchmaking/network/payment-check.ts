import { sql } from "slonik";
import type { Database } from "../../db/pool.ts";
import { ProviderError } from "../../rails/mobile-money/provider.ts";
import { isRecovering } from "../../runtime/restore/restore.ts";
import type { NetworkResult } from "../../runtime/temporal/step.ts";
import { hasVanished, mayBeTaken, metUnknownPayout, neverArrived, referenceOf } from "../rules/evidence.ts";
import { type Payment, paymentRecord } from "../rules/model.ts";
import type { MatchmakingDependencies } from "../steps/shared.ts";
import type { PaymentSubject } from "../store/payments.ts";
import { msisdnOf } from "../store/players.ts";
import { reportFault } from "./faults.ts";
import { findings, lookUp, orderOf, type Pursuit } from "./look-ups.ts";
import { requestPayment } from "./requests.ts";
import { isWatched } from "./watcher.ts";
import { isClearedByProvider } from "./witness.ts";

/** Store, send, observe. This writes down what the provider says; the workflow's next step books it. */

/** `now` is the workflow's time, so that tests can skip it. Older histories have none. */
export type PaymentCheck = PaymentSubject & { now?: string };

/** While the watcher asks about a payment, its workflow hardly needs to. */
const REST_SECONDS = 300;

/** A callback that comes after this prompts another check. Only a restored backup can lack the payment. */
function beginCheck(db: Database, { kind, subjectId }: PaymentSubject): Promise<Payment | null> {
  return db.maybeOne(sql.type(paymentRecord)`
    UPDATE momo_payments SET prompted = false WHERE subject_id = ${subjectId} AND kind = ${kind} RETURNING *`);
}

/** The last check counts even without an answer, or an outage would keep the player from staking again. */
function endCheck(db: Database, { id, lastCheck }: Payment): Promise<Payment | null> {
  return db.maybeOne(
    lastCheck === "due"
      ? sql.type(paymentRecord)`UPDATE momo_payments SET last_check = 'done' WHERE id = ${id} RETURNING *`
      : sql.type(paymentRecord)`SELECT * FROM momo_payments WHERE id = ${id}`,
  );
}

/** Asks what has to be asked first, and says whether the provider is without the payment. */
async function needsRequest(pursuit: Pursuit): Promise<boolean> {
  const { db, payment } = pursuit;
  if (payment.requests === 0 && payment.kind === "disbursement") return isClearedByProvider(pursuit);
  // A restored database may have forgotten a request.
  if (payment.kind === "collection" && !mayBeTaken(payment) && !(await isRecovering(db))) return true;
  return (await lookUp(pursuit)).state === "unknown";
}

/** Says whether the payment was held back from the provider. */
async function pursue(deps: MatchmakingDependencies, payment: Payment, now: Date): Promise<boolean> {
  const { db, providers, limits, log } = deps;
  const provider = providers.named(payment.provider);
  const msisdn = await msisdnOf(db, payment.playerId);
  try {
    if (!provider || !msisdn) {
      const problem = "A payment keeps the provider with which it began, and this one is not set up";
      throw new ProviderError(problem, { setting: `The settings of ${payment.provider}` });
    }
    const pursuit = { db, provider, payment, order: orderOf(payment, msisdn), now };
    return !((await needsRequest(pursuit)) && (await requestPayment(pursuit, limits)));
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
    // Left to the workflow's back-off, which is far gentler on a provider in trouble than an activity's retries.
    log.warn({ paymentId: payment.id, problem: error.message }, "no answer about a payment; will ask again");
    await reportFault(db, { payment, fault: error.fault, now });
    return false;
  }
}

function hasNews(payment: Payment): boolean {
  if (payment.answer !== null || payment.status !== "pending" || metUnknownPayout(payment)) return true;
  return neverArrived(payment) || (hasVanished(payment) && !payment.overdue);
}

function asNews(payment: Payment | null): NetworkResult {
  if (!payment?.answer) return { answer: "none yet", found: "wake" };
  const { answer, provider, providerTransactionId } = payment;
  return { answer, provider, reference: referenceOf(payment), providerTransactionId, found: findings[answer] };
}

/** One round with the provider. */
export async function pursuePayment(deps: MatchmakingDependencies, check: PaymentCheck): Promise<NetworkResult> {
  const { db } = deps;
  if (check.kind === "disbursement") await deps.guardAgainstRestore();
  const before = await beginCheck(db, check);
  if (!before || before.answer !== null || before.status === "cancelled" || metUnknownPayout(before))
    return asNews(before);

  const now = new Date(Math.max(Date.now(), Date.parse(check.now ?? "") || 0));
  const wasHeldBack = await pursue(deps, before, now);
  const payment = await endCheck(db, before);
  if (!payment || before.lastCheck === "due" || hasNews(payment) || (wasHeldBack && !mayBeTaken(payment)))
    return asNews(payment);
  return {
    answer: "none yet",
    found: null,
    ...(payment.shown && isWatched(payment) && { pauseSeconds: REST_SECONDS }),
  };
}
