import { TON } from "../model/deal.ts";
import { type DealPlay, memos } from "../play/deal.ts";
import { fund, release } from "../play/deal-moves.ts";
import type { Scenario } from "./scenario.ts";

/** Releases a deal whose payout is above the threshold, and decides on its approvals itself. */
async function releaseLarge(deal: DealPlay, payoutTo: string) {
  await fund(deal, { payoutTo, price: deal.dice.between(600n * TON, 1000n * TON), commissionBps: 1000 });
  const own = deal.stage.approver.leave(deal.id);
  await release(deal);
  await deal.waitsFor("approval");
  return own;
}

export const approvalScenarios: Record<string, Scenario<DealPlay>> = {
  "has its payout to a thief rejected": {
    reaches: ["address given after a rejection"],
    async play(deal) {
      const { held, handBack } = await releaseLarge(deal, "thief");
      await deal.stage.approver.decide(await held(), "reject");
      await deal.waitsFor("payoutAddress");
      if (await deal.tell("setAddress", "owner", { to: "owner" }))
        deal.stage.plan.count("deal: address given after a rejection");
      handBack();
    },
  },
  "changes its memo while the payout is approved": {
    async play(deal) {
      const { held, handBack } = await releaseLarge(deal, `exchange#${memos[0]}`);
      const approval = await held();
      await Promise.all([
        deal.tell("setAddress", "owner", { to: `exchange#${memos[1]}` }),
        deal.stage.approver.decide(approval, "approve"),
      ]);
      handBack();
    },
  },
};
