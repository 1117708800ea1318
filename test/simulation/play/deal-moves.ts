import { setTimeout as sleep } from "node:timers/promises";
import { flatFees, TON, USDT } from "../model/deal.ts";
import type { DealPlay } from "./deal.ts";

/** The steps that many scenarios of a deal share. */

export const HASTY_SECONDS = 2;
/** Just above dust. */
export const SMALL = 11_000_000n;

export async function fund(deal: DealPlay, changes = {}) {
  await deal.open(changes);
  await deal.pay();
  await deal.reaches("FUNDED");
}

export async function release(deal: DealPlay) {
  await deal.tell("markDelivered", deal.dice.pick(["owner", "system"]));
  await deal.tell("confirmDelivery", deal.dice.pick(["advertiser", "system", "operator"]));
}

export const anyShare = ({ dice }: DealPlay) => ({
  ownerShareBps: dice.pick([0, 10_000, 1, 9999, dice.below(10_001)]),
});

export async function split(deal: DealPlay, share = anyShare(deal)) {
  await deal.tell("openDispute", deal.dice.pick(["advertiser", "owner", "system"]));
  await deal.tell("resolveDispute", "operator", share);
}

export async function settleSomehow(deal: DealPlay) {
  await deal.reaches("FUNDED");
  await deal.dice.pick([release, release, split, () => deal.tell("cancel", "owner")])(deal);
}

export const mostDust = ({ terms }: DealPlay) => 2n * flatFees[terms.asset ?? "TON"];
export const part = (deal: DealPlay) => deal.dice.between(mostDust(deal) + 1n, deal.terms.price / 3n);
export const dust = (deal: DealPlay) =>
  deal.dice.pick([mostDust(deal), deal.dice.between(mostDust(deal) / 10n, mostDust(deal))]);
export const nearDeadline = ({ dice }: DealPlay) => sleep(HASTY_SECONDS * 1000 - 600 + dice.below(800));

export const sleepPast = (moment: Date) => sleep(Math.max(0, moment.getTime() + 1000 - Date.now()));
export const modestPrice = ({ dice }: DealPlay) => dice.between(TON, 100n * TON);

/** Waits until the workflow has heard that this many returns are confirmed. */
export function returned({ id, stage }: DealPlay, count: number) {
  const isBack = ({ purpose, status }) => purpose === "return" && status === "confirmed";
  return stage.until("coins to go back", () => stage.views.get(id).transfers.filter(isBack).length >= count);
}

/** Prices a deal in USDT before it is opened. No one on the masterchain can be paid in that. */
export function priceInUsdt({ dice, terms }: DealPlay) {
  const onBasechain = (payee: string | null) => payee?.replace(" on the masterchain", "") ?? null;
  const price = dice.between(2n * USDT, dice.pick([10n, 500n, 5000n]) * USDT);
  const [payoutTo, refundTo] = [terms.payoutTo, terms.refundTo].map(onBasechain);
  Object.assign(terms, { asset: "USDT", price, payoutTo, refundTo });
}

/** Waits until a transfer has failed for this cause. */
export function fails({ id, stage }: DealPlay, cause: RegExp) {
  const hasFailed = ({ status, failure }) => status === "failed" && cause.test(failure);
  return stage.until(`a failure like ${cause}`, () => stage.views.get(id).transfers.some(hasFailed));
}
