import {
  allHandlersFinished,
  CancellationScope,
  condition,
  defineSignal,
  defineUpdate,
  proxyLocalActivities,
  setHandler,
  sleep,
  upsertSearchAttributes,
} from "@temporalio/workflow";
import { searchAttributeNames, WAKE_SIGNAL } from "../../src/runtime/temporal/names.ts";

const { nothing } = proxyLocalActivities<{ nothing(): Promise<void> }>({ startToCloseTimeout: "30s" });

async function takeCalls(onUpdate: (name: string) => unknown): Promise<void> {
  let signals = 0;
  for (const name of ["open", "markDelivered", "confirmDelivery"])
    setHandler(defineUpdate<unknown>(name), () => onUpdate(name));
  setHandler(defineSignal(WAKE_SIGNAL), () => {
    signals += 1;
  });
  await condition(() => signals >= 2 && allHandlersFinished());
}

/** Takes a happy deal's three updates and two signals, and does nothing: no activity, timer or search attribute. */
export function empty(): Promise<void> {
  return takeCalls(() => {});
}

/** Asks of Temporal what a command does, with no database: a local activity, a new deadline and a new status. */
export function emptySteps(): Promise<void> {
  let deadline: CancellationScope | undefined;
  return takeCalls(async (name) => {
    await nothing();
    upsertSearchAttributes([{ key: { name: searchAttributeNames.status, type: "KEYWORD" }, value: name }]);
    deadline?.cancel();
    deadline = new CancellationScope();
    deadline.run(() => sleep("1 day")).catch(() => {});
  });
}
