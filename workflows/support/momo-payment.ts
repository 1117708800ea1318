import { network } from "./proxies.ts";
import type { Errands } from "./waiting.ts";

/** Requests a mobile money payment and asks about it until the answer is final. A callback cuts a pause short. */
export function paymentChecks(kind: "collection" | "disbursement"): Errands<"payment"> {
  return {
    run: (subjectId, { summary }) => network(summary).pursuePayment({ kind, subjectId }),
    firstPauseSeconds: 2,
    longestPauseSeconds: 300,
  };
}
