import { type FragmentSqlToken, sql } from "slonik";
import type { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { optional, uuidInput } from "../../common/input.ts";
import { positiveAmountInput } from "../../common/money/amounts.ts";
import { type Page, type PageRequest, pageInput, toPage } from "../../common/paging.ts";
import { isInOrder, type Period, periodFields } from "../../common/period.ts";
import type { Queryable } from "../../db/pool.ts";
import {
  type PaymentView,
  paymentKind,
  paymentStatus,
  type SessionView,
  type StakeView,
  sessionStatus,
  stakeStatus,
  type WithdrawalView,
} from "../messages.ts";
import type { Payment } from "../rules/model.ts";
import { viewOfPayment, viewOfSession, viewOfStake, viewOfWithdrawal } from "../rules/views.ts";
import { controlsOf, selectPayments } from "./payments.ts";
import { selectSessions } from "./sessions.ts";
import { selectStakes } from "./stakes.ts";

/** Views straight from Postgres. Lists give the newest first. */

export function found<Row>(row: Row | null | undefined, what: string): Row {
  if (!row) throw new HoldfastError("NOT_FOUND", `There is no ${what}.`);
  return row;
}

export async function readStake(db: Queryable, queueId: string): Promise<StakeView> {
  const [stake] = await selectStakes(db, sql.fragment`WHERE id = ${queueId}`);
  return viewOfStake(found(stake, `queue entry ${queueId}`));
}

export async function readSession(db: Queryable, sessionId: string): Promise<SessionView> {
  const [session] = await selectSessions(db, sql.fragment`WHERE id = ${sessionId}`);
  return viewOfSession(found(session, `session ${sessionId}`));
}

export async function readPayment(db: Queryable, paymentId: string): Promise<Payment> {
  const [payment] = await selectPayments(db, sql.fragment`WHERE id = ${paymentId}`);
  return found(payment, `MoMo payment ${paymentId}`);
}

async function withControls(db: Queryable, payment: Payment): Promise<WithdrawalView> {
  return viewOfWithdrawal(payment, await controlsOf(db, payment));
}

export async function readWithdrawal(db: Queryable, withdrawalId: string): Promise<WithdrawalView> {
  const [payment] = await selectPayments(
    db,
    sql.fragment`WHERE subject_id = ${withdrawalId} AND kind = 'disbursement'`,
  );
  return withControls(db, found(payment, `withdrawal ${withdrawalId}`));
}

export type Latest = { stake: StakeView | null; session: SessionView | null; withdrawal: WithdrawalView | null };

/** A player's latest stake, the session of that stake if it was matched, and their latest withdrawal. */
export async function readLatest(db: Queryable, playerId: string): Promise<Latest> {
  const latest = sql.fragment`player_id = ${playerId} ORDER BY position DESC LIMIT 1`;
  const [stake] = await selectStakes(db, sql.fragment`WHERE ${latest}`);
  const [payment] = await selectPayments(db, sql.fragment`WHERE kind = 'disbursement' AND ${latest}`);
  return {
    stake: stake ? viewOfStake(stake) : null,
    session: stake?.sessionId ? await readSession(db, stake.sessionId) : null,
    withdrawal: payment ? await withControls(db, payment) : null,
  };
}

type Condition = FragmentSqlToken | undefined;

function equals(column: string, value: string | bigint | undefined): Condition {
  return value === undefined ? undefined : sql.fragment`${sql.identifier([column])} = ${value}`;
}

async function list<Row extends { position: bigint }, View>(
  db: Queryable,
  select: (db: Queryable, clauses: FragmentSqlToken) => Promise<readonly Row[]>,
  viewOf: (row: NoInfer<Row>) => View,
  { cursor, limit, from, to }: PageRequest & Period,
  conditions: Condition[],
): Promise<Page<View>> {
  const before = cursor === undefined ? sql.fragment`true` : sql.fragment`position < ${cursor}`;
  const period = [
    from && sql.fragment`created_at >= ${from.toISOString()}`,
    to && sql.fragment`created_at < ${to.toISOString()}`,
  ];
  const given = [before, ...period, ...conditions].filter((condition) => condition !== undefined);
  const where = sql.join(given, sql.fragment` AND `);
  const rows = await select(db, sql.fragment`WHERE ${where} ORDER BY position DESC LIMIT ${limit + 1}`);
  const { items, nextCursor } = toPage(rows, limit, ({ position }) => position);
  return { items: items.map(viewOf), nextCursor };
}

const byPlayer = pageInput.extend({ playerId: optional(uuidInput), ...periodFields });
export const stakeFilter = byPlayer
  .extend({ status: optional(stakeStatus), amount: optional(positiveAmountInput) })
  .check(isInOrder);
export const sessionFilter = byPlayer.extend({ status: optional(sessionStatus) }).check(isInOrder);
export const paymentFilter = byPlayer
  .extend({ status: optional(paymentStatus), kind: optional(paymentKind) })
  .check(isInOrder);

export function listStakes(db: Queryable, filter: z.output<typeof stakeFilter>): Promise<Page<StakeView>> {
  return list(db, selectStakes, viewOfStake, filter, [
    equals("player_id", filter.playerId),
    equals("status", filter.status),
    equals("amount", filter.amount),
  ]);
}

export function listSessions(db: Queryable, filter: z.output<typeof sessionFilter>): Promise<Page<SessionView>> {
  const { playerId, status } = filter;
  return list(db, selectSessions, viewOfSession, filter, [
    playerId === undefined ? undefined : sql.fragment`${playerId} IN (first_player_id, second_player_id)`,
    equals("status", status),
  ]);
}

export function listPayments(db: Queryable, filter: z.output<typeof paymentFilter>): Promise<Page<PaymentView>> {
  return list(db, selectPayments, viewOfPayment, filter, [
    equals("player_id", filter.playerId),
    equals("status", filter.status),
    equals("kind", filter.kind),
  ]);
}
