import { partsOf, reviewsAbove, TON, USDT } from "../model/deal.ts";
import { type DealPlay, memos } from "../play/deal.ts";
import { dust, fails, fund, part, priceInUsdt, release, returned, settleSomehow, split } from "../play/deal-moves.ts";
import type { Scenario } from "./scenario.ts";

function inUsdt({ reaches = [], play, ...scenario }: Scenario<DealPlay>): Scenario<DealPlay> {
  return {
    ...scenario,
    reaches: reaches.map((path) => `${path}, in a USDT deal`),
    play(deal, isTour) {
      priceInUsdt(deal);
      return play(deal, isTour);
    },
  };
}

export const usdtScenarios: Record<string, Scenario<DealPlay>> = {
  "pays USDT in parts, after a look-alike": inUsdt({
    weight: 3,
    reaches: ["look-alike passed over", "deposit with no notice", "dust in the price", "excess sent"],
    async play(deal) {
      await deal.open();
      const [first, little] = [part(deal), dust(deal)];
      await deal.pay(deal.terms.price, "forger", "look-alike");
      await deal.pay(little, "stranger");
      await deal.pay(first, "payer", "silent");
      await deal.pay(deal.terms.price - first - little + part(deal));
      await settleSomehow(deal);
    },
  }),
  "pays too little USDT and some TON, and cancels": inUsdt({
    reaches: ["stray TON sent", "unused deposit sent", "late deposit kept as dust"],
    async play(deal) {
      await deal.open();
      await deal.pay(part(deal));
      await deal.pay(TON, "friend", undefined, "TON");
      await deal.tell("cancel", "advertiser");
      await deal.pay(dust(deal), "stranger");
    },
  }),
  "sends USDT to a TON deal": {
    reaches: ["stray USDT sent"],
    async play(deal) {
      await fund(deal, { payoutTo: "owner", refundTo: null, commissionBps: 0 });
      await deal.pay(deal.dice.between(USDT, 100n * USDT), "friend", undefined, "USDT");
      await returned(deal, 1);
      await settleSomehow(deal);
    },
  },
  "bounces from a locked owner, who gives another address": inUsdt({
    reaches: ["locked owner gave another address", "payout sent with a memo", "refund sent", "review approved"],
    async play(deal) {
      await deal.open({ price: reviewsAbove.USDT + 1n });
      await deal.pay();
      await deal.waitsFor("depositReview");
      await deal.tell("reviewDeposit", "operator", { approve: true });
      await deal.lock(partsOf(deal.terms.payoutTo).person, true);
      await split(deal, { ownerShareBps: 3000 + deal.dice.below(4000) });
      await fails(deal, /bounced back/);
      await deal.tell("setAddress", "owner", { to: "owner on the masterchain" });
      await deal.tell("setAddress", "owner", { to: `exchange#${deal.dice.pick(memos)}` });
    },
  }),
  "has its own USDT locked for a while": inUsdt({
    reaches: ["transfer retried", "ended COMPLETED_RELEASED"],
    async play(deal) {
      await fund(deal);
      await deal.lock("the deal", true);
      await release(deal);
      await fails(deal, /our jetton wallet refused it, as the issuer has locked it/);
      await deal.lock("the deal", false);
      await deal.tell("retryTransfer", "operator");
    },
  }),
  "a new address races the payout of USDT": inUsdt({
    async play(deal) {
      await fund(deal);
      await release(deal);
      await deal.tell("setAddress", "owner", { to: "owner's other wallet" });
    },
  }),
};

/** Played before the treasury wallet has any TON. It ends with the deal waiting for some. */
export async function runOutOfGas(deal: DealPlay) {
  priceInUsdt(deal);
  await fund(deal);
  await release(deal);
  await deal.waitsFor("gas");
}
