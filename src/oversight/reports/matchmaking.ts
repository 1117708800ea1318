import { sql } from "slonik";
import { z } from "zod";
import type { Database, Transaction } from "../../db/pool.ts";
import {
  followerOf,
  found,
  gatherSession,
  gatherWithdrawal,
  lockStake,
  msisdnOf,
  readPayment,
  readSession,
  readStake,
  readStanding,
} from "../../matchmaking/index.ts";
import type { Resolution, SessionCommand } from "../../matchmaking/messages.ts";
import type { Effects } from "../../matchmaking/rules/index.ts";
import {
  decideSession,
  decideStake,
  decideWithdrawal,
  formatUgx,
  sharesOf,
  viewOfPayment,
} from "../../matchmaking/rules/index.ts";
import { maskPhone } from "../../rails/mobile-money/phone.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import type { Step } from "../../runtime/temporal/step.ts";
import { describeReleases, entriesOf, rehearse } from "./preview.ts";
import { offeredIf } from "./refusals.ts";
import { readTimeline, readWorkflow } from "./timeline.ts";
import type { Numbers, PaymentStory, Player, Preview, SessionStory, StakeStory } from "./views.ts";

const stepFor = (id: string): Step => ({ id, now: new Date().toISOString(), runId: "preview" });

async function previewOf(tx: Transaction, { operations }: Effects, effects: string[]): Promise<Preview> {
  return { effects: [...effects, ...(await describeReleases(tx, operations))], entries: entriesOf(operations) };
}

/** No effects mean that the stake is credit already. */
export async function previewCredit(db: Database, queueId: string): Promise<Preview> {
  await readStake(db, queueId);
  return rehearse(db, async (tx) => {
    const facts = await lockStake(tx, stepFor(queueId));
    const decision = decideStake(facts, { name: "credit" });
    return previewOf(tx, decision, decision.stake.status === facts.stake.status ? [] : ["The stake leaves the queue."]);
  });
}

export function previewResult(db: Database, sessionId: string, command: SessionCommand): Promise<Preview> {
  return rehearse(db, async (tx) => {
    const facts = await gatherSession(tx, stepFor(sessionId));
    const decision = decideSession(facts, command);
    if (facts.session.endedAt) return previewOf(tx, decision, []);
    const { winnerId, stake, settledAt } = decision.session;
    const { prize, tax } = sharesOf(decision.session);
    return previewOf(tx, decision, [
      winnerId
        ? `Player ${winnerId.slice(0, 8)} wins ${formatUgx(prize)}, and the platform takes ${formatUgx(tax)}.`
        : `Each player gets ${formatUgx(stake)} back as credit.`,
      ...(settledAt ? [] : ["The money waits until an account is unfrozen."]),
    ]);
  });
}

export async function previewResolution(db: Database, paymentId: string, resolution: Resolution): Promise<Preview> {
  const { kind, subjectId, amount } = await readPayment(db, paymentId);
  const command = { name: "resolvePayment", ...resolution } as const;
  const direction = kind === "collection" ? "paid by" : "paid to";
  const booking = `${formatUgx(amount)} counts as ${resolution.succeeded ? "" : "never "}${direction} the player.`;
  return rehearse(db, async (tx) => {
    if (kind === "disbursement") {
      return previewOf(tx, decideWithdrawal(await gatherWithdrawal(tx, stepFor(subjectId)), command), [booking]);
    }
    const decision = decideStake(await lockStake(tx, stepFor(subjectId), true), command);
    const { status, convertedToCreditAt } = decision.stake;
    const fate = convertedToCreditAt ? "becomes the player's credit" : `is then ${status.replace("payment_", "")}`;
    return previewOf(tx, decision, [booking, `The stake ${fate}.`]);
  });
}

export async function readStakeStory(db: Database, queueId: string): Promise<StakeStory> {
  const stake = await readStake(db, queueId);
  return {
    stake,
    ...(await readWorkflow(db, workflowIdOf("stake", queueId))),
    actions: await offeredIf("credit", previewCredit(db, queueId)),
    timeline: await readTimeline(db, [queueId, stake.paymentId ?? queueId]),
  };
}

export async function readSessionStory(db: Database, sessionId: string): Promise<SessionStory> {
  return {
    session: await readSession(db, sessionId),
    ...(await readWorkflow(db, workflowIdOf("matchSession", sessionId))),
    actions: await offeredIf("result", previewResult(db, sessionId, { name: "reportResult", outcome: "cancel" })),
    timeline: await readTimeline(db, [sessionId]),
  };
}

export async function readPaymentStory(db: Database, paymentId: string): Promise<PaymentStory> {
  const payment = await readPayment(db, paymentId);
  return {
    payment: viewOfPayment(payment),
    ...(await readWorkflow(db, followerOf(payment).workflowId)),
    actions: await offeredIf("resolve", previewResolution(db, paymentId, { succeeded: false, reason: "" })),
    timeline: await readTimeline(db, [paymentId, payment.subjectId]),
  };
}

export async function readPlayer(db: Database, playerId: string): Promise<Player> {
  const msisdn = found(await msisdnOf(db, playerId), `player ${playerId}`);
  const { credit, winnings } = await readStanding(db, playerId);
  return { phone: maskPhone(msisdn), credit: `${credit}`, winnings: `${winnings}` };
}

export async function readMaskedNumbers(db: Database, playerIds: string[]): Promise<Numbers> {
  const rows = await db.any(sql.type(z.object({ id: z.string(), msisdn: z.string() }))`
    SELECT id, msisdn FROM players WHERE id = ANY(${sql.array(playerIds, "uuid")})`);
  return { items: rows.map(({ id, msisdn }) => ({ playerId: id, phone: maskPhone(msisdn) })) };
}

/** Null until a worker with a provider has started. */
export function readMoneyKind(db: Database): Promise<"test" | "live" | null> {
  return db.maybeOneFirst(sql.type(z.object({ kind: z.enum(["test", "live"]) }))`SELECT kind FROM momo_environment`);
}
