import { setTimeout as sleep } from "node:timers/promises";
import { DUST, REVIEW_ABOVE, TON } from "../model/deal.ts";
import { type DealPlay, transactionsOf } from "../play/deal.ts";
import {
  anyShare,
  dust,
  fund,
  HASTY_SECONDS,
  modestPrice,
  nearDeadline,
  part,
  release,
  returned,
  SMALL,
  settleSomehow,
  sleepPast,
  split,
} from "../play/deal-moves.ts";
import { approvalScenarios } from "./approvals.ts";
import { outageScenarios } from "./outages.ts";
import { payeeScenarios } from "./payees.ts";
import type { Scenario } from "./scenario.ts";
import { usdtScenarios } from "./usdt.ts";

const EXTENSION = { seconds: 86_400 };

async function expectUnpaid(deal: DealPlay, waitingFor: string, path: string) {
  await deal.waitsFor(waitingFor);
  for (let block = 0; block < 3; block++) await deal.stage.miner.nextBlock();
  if (await deal.stage.world.chain.balance(await deal.addressOf(deal.terms.payoutTo)))
    throw new Error(`Paid though ${path}`);
  deal.stage.plan.count(`deal: ${path}`);
}

/** Each is played until its last command. The first six all take a command and send coins. */
export const dealScenarios: Record<string, Scenario<DealPlay>> = {
  "pays in full": {
    weight: 8,
    reaches: ["payout sent", "ended COMPLETED_RELEASED", "commission below the flat fee"],
    async play(deal, isTour) {
      await fund(deal, isTour ? { commissionBps: 0 } : {});
      await release(deal);
    },
  },
  "pays in parts, with dust": {
    reaches: ["paid in parts", "dust in the price"],
    async play(deal) {
      await deal.open();
      const [first, last] = [part(deal), dust(deal)];
      await deal.pay(first);
      await deal.pay(deal.terms.price - first - last);
      await deal.pay(last, "stranger");
      await settleSomehow(deal);
    },
  },
  "pays too much, and again": {
    reaches: ["excess sent", "late deposit sent"],
    async play(deal) {
      await deal.open();
      await deal.pay(deal.terms.price + deal.dice.pick([DUST + 1n, part(deal)]));
      await Promise.all([deal.pay(part(deal), "friend"), settleSomehow(deal)]);
    },
  },
  "bounces, sends a jetton, pays dust too much": {
    reaches: ["deposit bounced", "jetton notice", "excess kept as dust"],
    async play(deal) {
      await deal.open();
      await deal.pay(deal.terms.price, "payer", "bounceable");
      await deal.pay(TON / 20n, "stranger", "jetton");
      await deal.pay(deal.terms.price + dust(deal));
      await settleSomehow(deal);
    },
  },
  "several pay, and nobody gave an address": {
    reaches: ["owner's address given late", "advertiser's address given late", "ended PARTIALLY_REFUNDED"],
    async play(deal) {
      await deal.open({ payoutTo: null, refundTo: null });
      const first = deal.terms.price / 5n + part(deal);
      await deal.pay(first, "friend");
      await deal.pay(deal.terms.price - first);
      await deal.reaches("FUNDED");
      await split(deal, { ownerShareBps: 3000 + deal.dice.below(4000) });
      await deal.stage.shows(deal.id, "waitingFor", "payoutAddress", "refundAddress");
      await deal.tell("setAddress", "owner", { to: "owner" });
      await deal.waitsFor("refundAddress");
      await deal.tell("setAddress", "advertiser", { to: "refund" });
    },
  },
  "pays too little, cancels, pays after the end": {
    reaches: ["unused deposit sent", "ended CANCELLED", "late deposit kept as dust"],
    async play(deal) {
      await deal.open();
      await deal.pay(part(deal));
      await deal.tell("cancel", deal.dice.pick(["advertiser", "owner", "system", "operator"]));
      await deal.ends();
      await deal.pay(dust(deal), "stranger");
      await deal.pay(deal.terms.price, "friend");
    },
  },
  ...outageScenarios,
  ...payeeScenarios,
  ...usdtScenarios,
  ...approvalScenarios,
  "extends its deadlines": {
    reaches: ["deadline extended while unpaid", "deadline extended while funded"],
    async play(deal) {
      const before = await deal.open();
      await deal.tell("extendDeadline", "advertiser", EXTENSION);
      await deal.tell("extendDeadline", "owner", EXTENSION);
      const added = (deal.deadline.getTime() - before.getTime()) / 1000;
      if (added !== EXTENSION.seconds) throw new Error(`The extension added ${added} s`);
      await deal.pay();
      await deal.reaches("FUNDED");
      await deal.tell("extendDeadline", "owner", EXTENSION);
      await deal.tell("extendDeadline", deal.dice.pick(["advertiser", "operator"]), EXTENSION);
      await settleSomehow(deal);
    },
  },
  "an extension races the deadline": {
    async play(deal, isTour) {
      await deal.open({}, { deliverySeconds: HASTY_SECONDS });
      await deal.pay();
      const { deadline } = await deal.reaches("FUNDED", "SETTLING", "REFUNDED");
      if (!isTour) await nearDeadline(deal);
      await deal.step(deal.command("extendDeadline", "advertiser", EXTENSION), { type: "deadline", of: "funded" });
      await sleepPast(new Date(deadline ?? 0));
      await release(deal);
    },
  },
  "pays too little, and expires": {
    reaches: ["ended EXPIRED"],
    async play(deal) {
      await deal.open({}, { paymentSeconds: HASTY_SECONDS });
      await deal.pay(part(deal));
      await deal.step({ type: "deadline", of: "unpaid" });
    },
  },
  "is approved": { reaches: ["review approved"], play: (deal) => review(deal, true) },
  "is rejected": { reaches: ["review rejected"], play: (deal) => review(deal, false) },
  "has a share too small to send": {
    reaches: ["payout kept as dust", "refund sent"],
    async play(deal) {
      await fund(deal, { price: modestPrice(deal) });
      await split(deal, { ownerShareBps: 1 });
    },
  },
  "cancel races the payment": {
    weight: 2,
    async play(deal) {
      await deal.open();
      const cancel = sleep(deal.dice.below(1500)).then(() => deal.command("cancel", "advertiser"));
      const [cancelled] = await deal.step(cancel, deal.deposit(deal.terms.price));
      if (!cancelled) await settleSomehow(deal);
    },
  },
  "commands race": {
    weight: 3,
    reaches: ["second ruling refused"],
    async play(deal, isTour) {
      await fund(deal);
      const racing = [
        () => deal.command("markDelivered", "owner"),
        () => deal.command("confirmDelivery", "advertiser"),
        () => deal.command("openDispute", "advertiser"),
        () => (isTour ? deal.command("cancel", "advertiser") : deal.command("cancel", "system")),
      ];
      if (isTour) await deal.tell("openDispute", "owner");
      await deal.step(...racing.map((send) => sleep(deal.dice.below(60)).then(send)));
      const rulings = [0, 10_000, 4000].map((ownerShareBps) =>
        deal.command("resolveDispute", "operator", { ownerShareBps }),
      );
      if ((await deal.step(...rulings)).includes(true)) deal.stage.plan.count("deal: second ruling refused");
    },
  },
  "a new address races the payout": {
    async play(deal) {
      await fund(deal);
      await release(deal);
      await sleep(deal.dice.below(200));
      await deal.tell("setAddress", "owner", { to: "owner's other wallet" });
    },
  },
  "is never delivered": {
    reaches: ["deadline passed while funded", "ended REFUNDED"],
    async play(deal) {
      await deal.open({}, { deliverySeconds: HASTY_SECONDS });
      await deal.pay();
      await deal.step({ type: "deadline", of: "funded" });
    },
  },
  "delivery races its deadline": {
    async play(deal) {
      await deal.open({}, { deliverySeconds: HASTY_SECONDS });
      await deal.pay();
      await deal.reaches("FUNDED", "SETTLING", "REFUNDED");
      await nearDeadline(deal);
      await deal.step(deal.command("markDelivered", "owner"), { type: "deadline", of: "funded" });
      await deal.tell("confirmDelivery", "advertiser");
    },
  },
  "a dispute races the end of verification": {
    reaches: ["deadline passed while verifying"],
    async play(deal, isTour) {
      await deal.open({}, { verificationSeconds: HASTY_SECONDS });
      await deal.pay();
      await deal.reaches("FUNDED");
      await deal.tell("markDelivered", "owner");
      await (isTour ? deal.reaches("DISPUTED", "SETTLING", "COMPLETED_RELEASED") : nearDeadline(deal));
      await deal.step(deal.command("openDispute", "advertiser"), { type: "deadline", of: "verifying" });
      await deal.tell("resolveDispute", "operator", anyShare(deal));
    },
  },
  "is frozen": {
    reaches: ["held back by a freeze"],
    async play(deal) {
      await fund(deal);
      const account = deal.dice.pick([`ESCROW:${deal.id}`, `OWNER_PENDING:owner-${deal.id}`]);
      await deal.stage.whileFrozen(account, async () => {
        await release(deal);
        await expectUnpaid(deal, "unfreeze", "held back by a freeze");
      });
    },
  },
  "is paused": {
    weight: 0,
    reaches: ["held back by a pause", "paid out ahead of strangers' returns"],
    async play(deal) {
      await fund(deal, { refundTo: null });
      await deal.tell("markDelivered", "owner");
      await deal.stage.whilePaused(async () => {
        await Promise.all([1, 2, 3].map((number) => deal.pay(SMALL, `stranger ${number}`)));
        const queued = () => deal.stage.views.get(deal.id).transfers.filter(({ purpose }) => purpose === "return");
        await deal.stage.until("the returns to be queued", () => queued().length === 3);
        await deal.tell("confirmDelivery", "advertiser");
        await expectUnpaid(deal, "operator", "held back by a pause");
      });
      await deal.ends();
      const first = (await transactionsOf(deal.stage, deal.wallet)).flatMap(({ out_msgs }) => out_msgs).at(-1);
      const owner = await deal.addressOf(deal.terms.payoutTo);
      if (first.destination.toLowerCase() !== owner) throw new Error("A stranger's coins left before the payout");
      deal.stage.plan.count("deal: paid out ahead of strangers' returns");
    },
  },
  "is in no block's listing": {
    weight: 0,
    // The reply is lost after the message has landed unseen, and the wallet holds enough to pay it twice.
    rotation: 1,
    async play(deal) {
      await deal.open({ price: modestPrice(deal) });
      deal.stage.network.unlisted.add(deal.wallet);
      await deal.pay(deal.terms.price + deal.terms.price / 20n);
      await returned(deal, 1);
      await deal.stage.until("its block to be read", () =>
        deal.stage.plan.hasCounted("network: TON block leaves a transaction out"),
      );
      deal.stage.network.unlisted.delete(deal.wallet);
      await settleSomehow(deal);
    },
  },
  "meets a lagging indexer, and an outage": {
    weight: 0,
    reaches: ["seen through a lagging indexer"],
    async play(deal) {
      const { chain } = deal.stage.world;
      const { network, until } = deal.stage;
      await deal.open();
      await chain.configure({ lagBlocks: 4, missingBlock: { requests: 2 }, nullBalances: true });
      await deal.pay();
      await settleSomehow(deal);
      const refusedBefore = network.refusedWhileDown.TON;
      network.down.TON = true;
      await until("the outage", () => network.refusedWhileDown.TON >= refusedBefore + 4);
      network.down.TON = false;
      await chain.configure({ lagBlocks: 0, nullBalances: false });
      deal.stage.plan.count("deal: seen through a lagging indexer");
    },
  },
};

async function review(deal: DealPlay, approve: boolean) {
  await deal.open({ price: REVIEW_ABOVE + deal.dice.pick([1n, deal.dice.between(1n, 10_000_000n * TON)]) });
  await deal.pay(deal.terms.price + deal.dice.pick([0n, part(deal)]));
  await deal.waitsFor("depositReview");
  await deal.tell("reviewDeposit", "operator", { approve });
  if (approve) await settleSomehow(deal);
}
