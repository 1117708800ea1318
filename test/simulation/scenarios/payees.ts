import { type DealPlay, memos } from "../play/deal.ts";
import { fund, modestPrice, part, returned, SMALL, split } from "../play/deal-moves.ts";
import type { Scenario } from "./scenario.ts";

/** Less than the gas of a wallet's first transfer. */
const LOW_FEE = 1_000_000n;

/** Where the coins go, and what it costs to send them there. */
export const payeeScenarios: Record<string, Scenario<DealPlay>> = {
  "pays everyone on the masterchain": {
    reaches: ["payout", "refund", "excess"].map((what) => `${what} sent to the masterchain`),
    async play(deal) {
      const [payoutTo, refundTo] = ["owner on the masterchain", `refund on the masterchain#${memos.at(-1)}`];
      await deal.open({ payoutTo, refundTo, price: modestPrice(deal), commissionBps: deal.dice.pick([0, 1000]) });
      await deal.pay(deal.terms.price + deal.terms.price / 4n);
      await deal.reaches("FUNDED");
      await split(deal, { ownerShareBps: 3000 + deal.dice.below(4000) });
    },
  },
  "pays everyone at one exchange": {
    reaches: ["payout", "refund", "late deposit"].map((what) => `${what} sent with a memo`),
    async play(deal) {
      await fund(deal, { payoutTo: `exchange#${memos[0]}`, refundTo: "exchange#an old memo" });
      await deal.tell("setAddress", "advertiser", { to: `exchange#${deal.dice.pick(memos.slice(1))}` });
      await deal.pay(deal.terms.price, "friend");
      await split(deal, { ownerShareBps: 3000 + deal.dice.below(4000) });
    },
  },
  "moves from an exchange to a wallet of its own": {
    async play(deal) {
      await fund(deal, { refundTo: `exchange#${deal.dice.pick(memos)}` });
      await deal.tell("setAddress", "advertiser", { to: "refund" });
      await deal.pay(part(deal), "friend");
      await deal.tell("cancel", "owner");
    },
  },
  "a stranger pays first, and nobody gave an address": {
    reaches: ["small senders passed over"],
    async play(deal) {
      await deal.open({ refundTo: null });
      await deal.pay(SMALL, "stranger");
      await deal.pay(deal.terms.price - deal.dice.pick([0n, SMALL]));
      await deal.reaches("FUNDED");
      await deal.tell("cancel", "owner");
    },
  },
  "a stranger's coins reach the refund address before it changes": {
    async play(deal) {
      await fund(deal, { refundTo: "refund" });
      await deal.pay(SMALL, "stranger");
      await returned(deal, 1);
      await deal.tell("setAddress", "advertiser", { to: "advertiser's other wallet" });
      await deal.tell("cancel", "owner");
    },
  },
  "has a refund that the chain skips": {
    reaches: ["transfer skipped", "transfer retried"],
    async play(deal) {
      const { stage } = deal;
      await fund(deal, { flatFee: LOW_FEE, refundTo: "refund" });
      await deal.tell("cancel", "owner");
      const isSkipped = ({ status }) => status === "failed";
      await stage.until("the refund to be skipped", () => stage.views.get(deal.id).transfers.some(isSkipped));
      stage.plan.count("deal: transfer skipped");
      await deal.tell("retryTransfer", "owner");
      await deal.tell("retryTransfer", "operator");
    },
  },
};
