import type { FaultPlan, Subject } from "./plan.ts";

export const activityFaults = [
  "fails before its effect",
  "loses its reply",
  "runs twice at once",
  "finishes beside its retry",
  "finishes after its retry",
  "finishes after everything",
] as const;

type Retry = { began: PromiseWithResolvers<void>; ended: PromiseWithResolvers<void> };

/** Stands between Temporal and an activity. To Temporal, a slow attempt is one that failed while its code runs on. */
export function createActivityFaults(plan: FaultPlan, nextBlock: () => Promise<unknown>) {
  const awaitedRetries = new Map<string, Retry>();

  async function strike(subject: Subject, activity: string, step: string, run: () => Promise<unknown>) {
    const fault = plan.decide(subject, step, activityFaults);
    if (!fault) return run();
    plan.count(`activity: ${activity} ${fault}`);
    if (fault === "runs twice at once") return (await Promise.all([run(), run()]))[1];
    if (fault === "loses its reply") {
      await run();
      // So that the retry finds its message landed.
      if (activity.startsWith("send")) await nextBlock();
    } else if (fault === "finishes after everything") plan.straggle(run);
    else if (fault !== "fails before its effect") {
      const retry = { began: Promise.withResolvers<void>(), ended: Promise.withResolvers<void>() };
      awaitedRetries.set(`${subject.label} ${step}`, retry);
      plan.straggle(run, (fault === "finishes beside its retry" ? retry.began : retry.ended).promise);
    }
    throw new Error(`Simulated: ${activity} ${fault}`);
  }

  return async (subject: Subject, activity: string, step: string, run: () => Promise<unknown>) => {
    const retry = awaitedRetries.get(`${subject.label} ${step}`);
    awaitedRetries.delete(`${subject.label} ${step}`);
    retry?.began.resolve();
    try {
      return await strike(subject, activity, step, run);
    } finally {
      retry?.ended.resolve();
    }
  };
}
