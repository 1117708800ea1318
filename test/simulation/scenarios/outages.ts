import { tsToDate } from "@temporalio/common/lib/time";
import { WAKE_SIGNAL, workflowIdOf } from "../../../src/runtime/temporal/names.ts";
import type { DealPlay } from "../play/deal.ts";
import { anyShare, fund, sleepPast } from "../play/deal-moves.ts";
import type { Scenario } from "./scenario.ts";

const VERIFICATION_SECONDS = 5;
const verificationEnds = { type: "deadline", of: "verifying" } as const;

async function fundToReleaseOnTimeout(deal: DealPlay) {
  await deal.open({ onVerificationTimeout: "release" }, { verificationSeconds: VERIFICATION_SECONDS });
  await deal.pay();
  await deal.reaches("FUNDED");
}

/** Postgres or Temporal fails just as a command arrives. */
export const outageScenarios: Record<string, Scenario<DealPlay>> = {
  "has a ruling that its workflow never hears of": {
    weight: 0,
    async play(deal) {
      await fund(deal);
      await deal.tell("openDispute", "advertiser");
      await deal.step(deal.commandUnheard("resolveDispute", "operator", anyShare(deal)));
    },
  },
  "is delivered while Postgres is away for longer than the verification": {
    weight: 0,
    async play(deal) {
      const { outages, plan } = deal.stage;
      await fundToReleaseOnTimeout(deal);
      let delivered: Promise<unknown> | undefined;
      const backAt = await outages.during(() => {
        delivered = deal.tell("markDelivered", "owner");
        delivered.catch(() => {});
        return sleepPast(new Date(Date.now() + VERIFICATION_SECONDS * 1000 - 500));
      });
      await delivered;
      plan.count("database: is away for longer than a deadline");
      const secondsLeft = (deal.deadline.getTime() - backAt.getTime()) / 1000;
      if (secondsLeft < VERIFICATION_SECONDS)
        throw new Error(`After the outage, ${secondsLeft} s were left to dispute`);
      await deal.step(deal.command("openDispute", "advertiser"), verificationEnds);
      await deal.tell("resolveDispute", "operator", anyShare(deal));
    },
  },
  "a dispute and the end of verification both wait for Postgres": {
    async play(deal) {
      const { detours, plan, world } = deal.stage;
      const workflow = world.client.workflow.getHandle(workflowIdOf("deal", deal.id));
      await fundToReleaseOnTimeout(deal);
      await deal.tell("markDelivered", "owner");
      const { deadline } = deal;
      detours.set(deal.id, () => Promise.reject(new Error("Simulated: Postgres is away")));
      // A step that began before the dispute, and ends after the deadline, must not apply that deadline.
      await workflow.signal(WAKE_SIGNAL).catch(() => {});
      const [dispute] = await Promise.all([
        deal.command("openDispute", "advertiser"),
        sleepPast(deadline).then(() => detours.delete(deal.id)),
      ]);
      plan.count("database: is away from one deal across its deadline");

      const accepted = (await workflow.fetchHistory()).events.find(
        (event) => event.workflowExecutionUpdateAcceptedEventAttributes?.acceptedRequest.input.name === "openDispute",
      );
      const wasInTime = accepted !== undefined && tsToDate(accepted.eventTime) < deadline;
      if (wasInTime) plan.count("deal: dispute accepted in time during an outage");
      await deal.step(dispute, ...(wasInTime ? [] : [verificationEnds]));
      await deal.tell("resolveDispute", "operator", anyShare(deal));
    },
  },
};
