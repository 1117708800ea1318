import { sql } from "slonik";
import { z } from "zod";
import { type PaymentStatus, type Provider, ProviderError } from "../../rails/mobile-money/provider.ts";
import type { WakeSignal } from "../../runtime/temporal/names.ts";
import { wakeForWork } from "../../runtime/wakeups/wakeups.ts";
import { type Payment, paymentRecord } from "../rules/model.ts";
import type { MatchmakingDependencies } from "../steps/shared.ts";
import { followerOf } from "../store/payments.ts";
import { reportFault } from "./faults.ts";
import { findings, orderOf, type Pursuit, recordStatus } from "./look-ups.ts";

/** Asks about young payments for all workflows, and wakes one only for news, so that a poll adds nothing to a history. */

const CLOSE = { forSeconds: 5 * 60, everySeconds: 2.5 };
const LOOSE = { forSeconds: 20 * 60, everySeconds: 30 };
/** The rest of a provider's limit is left to the workflows' own checks. */
const SHARE_OF_RATE_LIMIT = 0.9;
const MAX_WATCHED = 2000;

const watchedRow = paymentRecord.extend({ msisdn: z.string() });
type Watched = z.output<typeof watchedRow>;

function ageSeconds({ requestedAt }: Payment): number {
  return requestedAt ? (Date.now() - requestedAt.getTime()) / 1000 : Number.POSITIVE_INFINITY;
}

export function isWatched(payment: Payment): boolean {
  return ageSeconds(payment) < LOOSE.forSeconds;
}

function newsOf({ shown, notFoundSince }: Payment, { state }: PaymentStatus): WakeSignal | null {
  if (state === "succeeded" || state === "failed") return findings[state];
  return state === "unknown" && shown && notFoundSince === null ? "wake" : null;
}

async function record(pursuit: Pursuit, status: PaymentStatus): Promise<void> {
  const { db, payment } = pursuit;
  const news = newsOf(payment, status);
  const isChange = status.state !== "unknown" && (!payment.shown || payment.notFoundSince !== null);
  if (!news && !isChange && status.state !== "mismatch") return;
  await db.transaction(async (tx) => {
    await recordStatus(tx, pursuit, status);
    if (news) await wakeForWork(tx, followerOf(payment).workflowId, news);
  });
}

export function createPaymentWatcher({
  db,
  providers,
  log,
}: Pick<MatchmakingDependencies, "db" | "providers" | "log">) {
  const askedAt = new Map<string, number>();
  /** The provider of each look-up that is under way, by payment. */
  const underWay = new Map<string, Provider>();

  async function ask(provider: Provider, payment: Watched): Promise<void> {
    const pursuit = { db, provider, payment, order: orderOf(payment, payment.msisdn), now: new Date() };
    try {
      await record(pursuit, await provider.status(pursuit.order));
    } catch (error) {
      if (!(error instanceof ProviderError)) throw error;
      await reportFault(db, { payment, fault: error.fault, now: pursuit.now });
    }
  }

  /** Those that are the most overdue first, so that all slow down alike where the limit does not allow for all. */
  function dueAt(provider: Provider, watched: readonly Watched[]): Watched[] {
    const dueTime = (payment: Watched) => {
      const { everySeconds } = ageSeconds(payment) < CLOSE.forSeconds ? CLOSE : LOOSE;
      return (askedAt.get(payment.id) ?? 0) + everySeconds * 1000;
    };
    const busy = [...underWay.values()].filter((other) => other === provider).length;
    const perSecond = Math.max(1, Math.floor(provider.statusRequestsPerSecond * SHARE_OF_RATE_LIMIT));
    return watched
      .filter((payment) => payment.provider === provider.name && !underWay.has(payment.id))
      .filter((payment) => dueTime(payment) <= Date.now())
      .sort((a, b) => dueTime(a) - dueTime(b))
      .slice(0, Math.max(0, Math.min(perSecond, 3 * perSecond - busy)));
  }

  /** Call it once a second. It starts the look-ups that are due, and gives them without waiting: none rejects. */
  return async function watch(): Promise<Promise<void>[]> {
    if (providers.all.length === 0) return [];
    const watched = await db.any(sql.type(watchedRow)`
      SELECT payment.*, msisdn FROM momo_payments payment JOIN players ON players.id = player_id
      WHERE status = 'pending' AND answer IS NULL AND (shown OR requests > refusals)
        AND requested_at > now() - make_interval(secs => ${LOOSE.forSeconds})
      ORDER BY position DESC LIMIT ${MAX_WATCHED}`);
    const ids = new Set(watched.map(({ id }) => id));
    for (const id of askedAt.keys()) if (!ids.has(id)) askedAt.delete(id);

    return providers.all.flatMap((provider) =>
      dueAt(provider, watched).map((payment) => {
        askedAt.set(payment.id, Date.now());
        underWay.set(payment.id, provider);
        return ask(provider, payment)
          .catch((error) =>
            log.warn({ err: error, paymentId: payment.id }, "could not watch a payment; will try again"),
          )
          .finally(() => underWay.delete(payment.id));
      }),
    );
  };
}
