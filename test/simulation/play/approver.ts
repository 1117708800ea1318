import { Address } from "@ton/core";
import { TON } from "../model/deal.ts";
import type { Stage } from "./stage.ts";

/** Low enough to hold a good part of the payments. The daily limits are never reached, but are checked each time. */
export const thresholds = { TON: 500n * TON, UGX: 8000n };
export const limitVariables = {
  APPROVAL_ABOVE_TON: `${thresholds.TON / TON}`,
  APPROVAL_ABOVE_UGX: `${thresholds.UGX}`,
  DAILY_LIMIT_TON: "9,000,000,000",
  DAILY_LIMIT_UGX: "9,000,000,000",
};

type Means = Pick<Stage, "http" | "plan" | "subjects" | "miner" | "until"> & {
  /** Gives the status of a POST by a named operator. */
  postAsOperator(url: string): Promise<number>;
  signal: AbortSignal;
};

/** An operator who approves whatever is held, but for the scenarios that decide for themselves. */
export function startApprover({ http, plan, subjects, miner, until, postAsOperator, signal }: Means) {
  const leftAlone = new Set<string>();
  const approved = new Set<string>();
  const scenarioOf = (id: string) => subjects.get(id)?.label.split(" ")[0];
  const pending = async () => (await http("GET", "/admin/approvals?limit=1000")).items;

  /** Says whether it was still open. */
  async function decide({ id, asset, amount, destination, memo }, verb: "approve" | "reject") {
    const status = await postAsOperator(`/admin/approvals/${id}/${verb}`);
    if (status === 409) return false;
    if (status !== 200) throw new Error(`To ${verb} ${id} gave ${status}`);
    plan.count(`operator: ${verb}s a payment of ${asset}`);
    if (verb === "approve" && asset === "TON") {
      approved.add(JSON.stringify([Address.parse(destination).toRawString(), amount, memo]));
    }
    return true;
  }

  async function work() {
    for (; !signal.aborted; await Promise.race([miner.nextBlock(), miner.stopped])) {
      for (const approval of await pending()) {
        if (!leftAlone.has(scenarioOf(approval.subject.id))) await decide(approval, "approve");
      }
    }
  }

  return {
    stopped: work(),
    decide,
    /** From now on, the scenario that this id or phone belongs to decides for itself. */
    leave(id: string) {
      const scenario = scenarioOf(id);
      leftAlone.add(scenario);
      return {
        held: () =>
          until("a held payment", async () =>
            (await pending()).find(({ subject }) => scenarioOf(subject.id) === scenario),
          ),
        handBack: () => leftAlone.delete(scenario),
      };
    },
    /** Holds the chain to it: whatever large sum left for outside was approved, for that very address and memo. */
    audit(transactions, treasury: string) {
      for (const { destination, value, bounced, message_content } of transactions.flatMap(({ out_msgs }) => out_msgs)) {
        const to = destination.toLowerCase();
        if (bounced || to === treasury || BigInt(value) <= thresholds.TON) continue;
        const payment = JSON.stringify([to, value, message_content?.decoded?.comment ?? null]);
        if (!approved.has(payment)) throw new Error(`Nobody approved ${payment}`);
      }
    },
  };
}
