import { setCurrentDetails, upsertSearchAttributes } from "@temporalio/workflow";
import { searchAttributeNames } from "../../src/runtime/temporal/names.ts";
import type { Snapshot } from "../../src/runtime/temporal/step.ts";

type Labels = Snapshot<unknown>["labels"];

/** Shows a state in the Temporal UI. Search attributes cost a history event, so they are set only when they change. */
export function showLabels(labels: Labels, previous: Labels | undefined): void {
  setCurrentDetails(labels.details);
  if (labels.status === previous?.status && labels.waitingFor === previous.waitingFor) return;
  upsertSearchAttributes([
    { key: { name: searchAttributeNames.status, type: "KEYWORD" }, value: labels.status },
    { key: { name: searchAttributeNames.waitingFor, type: "KEYWORD" }, value: labels.waitingFor },
    { key: { name: searchAttributeNames.parties, type: "KEYWORD_LIST" }, value: labels.parties },
  ]);
}
