import { condition } from "@temporalio/workflow";
import type { NetworkCall, NetworkResult } from "../../src/runtime/temporal/step.ts";
import type { ActivityName, Entity } from "./entity.ts";
import { network, wasInterrupted } from "./proxies.ts";
import { pause } from "./timers.ts";

export type NetworkCalls = {
  run(id: string, call: NetworkCall): Promise<NetworkResult>;
  /** The pause before a repeat, which doubles up to the longest. */
  firstPauseSeconds: number;
  longestPauseSeconds: number;
};

function callById(activity: string, id: string, summary: string): Promise<NetworkResult> {
  return (network(summary)[activity as ActivityName] as (id: string) => Promise<NetworkResult>)(id);
}

/** Sends a wallet's next transfer, and sends it again until the watcher sees it land. Or checks the wallet. */
export function chainCalls(activityOfKind: Record<string, ActivityName>): NetworkCalls {
  return {
    run: (id, { kind, summary }) => callById(activityOfKind[kind] ?? kind, id, summary),
    firstPauseSeconds: 4,
    longestPauseSeconds: 60,
  };
}

/** Requests a mobile money payment and asks about it until the answer is final. A callback cuts a pause short. */
export function paymentChecks(kind: "collection" | "disbursement"): NetworkCalls {
  return {
    run: (subjectId, { summary }) => network(summary).pursuePayment({ kind, subjectId, now: new Date().toISOString() }),
    firstPauseSeconds: 2,
    longestPauseSeconds: 300,
  };
}

/** Runs beside the stages, so that an outage on the network delays no command and no deadline. */
export async function runNetworkCalls<View>(entity: Entity<View>, usual: NetworkCalls): Promise<never> {
  for (;;) {
    const call = entity.state?.errand;
    const isSuperseded = () => entity.state?.errand?.key !== call?.key;
    if (!call) await condition(isSuperseded);
    for (let repeats = 0; call && !isSuperseded(); repeats++) {
      entity.onNetworkCall = true;
      const attempt = call.activity ? callById(call.activity, entity.id, call.summary) : usual.run(entity.id, call);
      const result: NetworkResult | boolean = await attempt.catch(wasInterrupted);
      entity.onNetworkCall = false;
      // Version 0.1.0's calls returned only whether to look again.
      const { found, pauseSeconds = 0 }: NetworkResult =
        typeof result === "object" ? result : { found: result ? "wake" : null };
      if (found) await entity.advance(found);
      if (isSuperseded()) break;
      const { firstPauseSeconds, longestPauseSeconds } = { ...usual, ...entity.state?.errand };
      const seconds = Math.max(pauseSeconds, Math.min(firstPauseSeconds * 2 ** repeats, longestPauseSeconds));
      await pause(entity, seconds, "Await the outcome, then look again", isSuperseded);
    }
  }
}
