import { allHandlersFinished, condition, defineSignal, defineUpdate, setHandler } from "@temporalio/workflow";
import { WAKE_SIGNAL } from "../../src/temporal/names.ts";

/** Takes a happy deal's three updates and two signals, and does nothing: no activity, timer or search attribute. */
export async function floor(): Promise<void> {
  let signals = 0;
  for (const name of ["open", "markDelivered", "confirmDelivery"]) setHandler(defineUpdate(name), () => {});
  setHandler(defineSignal(WAKE_SIGNAL), () => {
    signals += 1;
  });
  await condition(() => signals >= 2 && allHandlersFinished());
}
