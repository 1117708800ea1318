import { HoldfastError } from "../common/errors.ts";
import type { CommandCall } from "../runtime/temporal/step.ts";
import type { DealCommand, DealView } from "./messages.ts";
import { assertAllowed } from "./rules/permissions.ts";

/** No command can change a deal whose workflow has finished. */
export function refuseAfterEnd(view: DealView, { name, argument }: CommandCall): never {
  const command = { name, ...(argument as object) } as DealCommand;
  assertAllowed({ ...view, id: view.dealId }, command);
  throw new HoldfastError(
    "INVALID_STATE",
    `${name} has nothing to act on: this deal is ${view.status}, with nothing left to send.`,
  );
}
