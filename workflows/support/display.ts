import { setCurrentDetails, upsertSearchAttributes } from "@temporalio/workflow";
import { searchAttributeNames } from "../../src/runtime/temporal/names.ts";
import { formatTime, type StepReport, type WorkflowState } from "../../src/runtime/temporal/step.ts";

type Labels = WorkflowState<unknown>["labels"];

const MAX_STEPS_SHOWN = 30;

/** Shows in the Temporal UI where a workflow stands, and what its steps have done so far. */
export function createDisplay() {
  const history: string[] = [];
  let shown: Labels | undefined;
  return (step: string, { events = [], postings = [], txHashes = [] }: Partial<StepReport>, labels: Labels): void => {
    if (events.length + postings.length > 0) {
      const money = [...postings, ...txHashes.map((hash) => `transaction ${hash}`)].map((line) => `  \n\`${line}\``);
      history.push(`${formatTime(new Date())}, **${step}**: ${events.join(", ")}${money.join("")}`);
    }
    setCurrentDetails(`${labels.details}\n\n${history.slice(-MAX_STEPS_SHOWN).join("\n\n")}`);

    // Search attributes cost a history event, so they are set only when they change.
    if (labels.status === shown?.status && labels.waitingFor === shown.waitingFor) return;
    shown = labels;
    upsertSearchAttributes([
      { key: { name: searchAttributeNames.status, type: "KEYWORD" }, value: labels.status },
      { key: { name: searchAttributeNames.waitingFor, type: "KEYWORD" }, value: labels.waitingFor },
      { key: { name: searchAttributeNames.parties, type: "KEYWORD_LIST" }, value: labels.parties },
    ]);
  };
}
