import type { Database } from "../db/pool.ts";
import { saveWallet } from "../rails/ton/index.ts";
import type { ChainHead } from "../rails/ton/rules/index.ts";
import { workflowIdOf } from "../runtime/temporal/names.ts";
import { wakeForWork } from "../runtime/wakeups/wakeups.ts";
import { decide } from "./rules/decide.ts";
import { confirmingDeposit } from "./rules/deposits.ts";
import { commit, lockDeal } from "./store/locked-deal.ts";

/**
 * The watcher's look at a deal's waiting deposits. What changes nothing for the deal, which means dust, is booked
 * here and costs its history no event. All else is left to the workflow, whose clock sets the deadlines.
 */
export function confirmDeposits(db: Database, dealId: string, head: ChainHead): Promise<void> {
  return db.transaction(async (tx) => {
    const locked = await lockDeal(tx, dealId, head.time);
    if (!locked) return;
    const { deal, facts, wallet } = locked;
    const decision = decide(deal, facts, "news");
    const onlyDust =
      confirmingDeposit(decision) === null &&
      decision.events.length === 0 &&
      decision.transfers.length === facts.transfers.length &&
      decision.deal.deadline?.getTime() === deal.deadline?.getTime() &&
      decision.waitingFor === deal.waitingFor;
    if (onlyDust) {
      await commit(tx, locked, decision);
    } else {
      await saveWallet(tx, { ...wallet, attendAtSeqno: null });
      const signal = decision.depositsBooked > 0 ? "depositConfirmed" : "confirmationSeen";
      await wakeForWork(tx, workflowIdOf("deal", dealId), signal);
    }
  });
}
