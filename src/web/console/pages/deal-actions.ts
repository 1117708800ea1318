import type { DealView } from "../../../deals/messages.ts";
import { showAmount } from "../../shared/amounts.ts";
import { operator } from "../api.ts";
import type { Action } from "../parts/dialog.ts";
import {
  basisPointsOf,
  field,
  reasonField,
  recipientFields,
  recipientOf,
  secondsOf,
  type Values,
} from "../parts/fields.ts";
import { shortened } from "../parts/words.ts";

type Form = Pick<Action, "label" | "about" | "done" | "fields" | "style"> & { body?: (values: Values) => object };

/** How to ask for each of a deal's commands. */
export function dealActions({ dealId, asset, amount }: DealView): Record<string, Action[]> {
  const commands: Record<string, Form[]> = {
    reviewDeposit: [
      {
        label: "Approve deposit",
        style: "primary",
        about: "The deposit is confirmed on the chain. Approving it funds the deal.",
        body: () => ({ approve: true }),
        fields: () => [reasonField(true)],
        done: "The deposit is approved.",
      },
      {
        label: "Reject deposit",
        about: "Rejecting it cancels the deal and sends the coins back.",
        body: () => ({ approve: false }),
        done: "The deposit is rejected.",
      },
    ],
    resolveDispute: [
      {
        label: "Resolve dispute",
        style: "primary",
        about: "A ruling is final.",
        fields: () => [
          field("share", "Owner's share, in %", {
            hint: "0 refunds the advertiser in full, and 100 releases all to the owner",
          }),
          reasonField(),
        ],
        body: (values) => ({ ownerShareBps: basisPointsOf(values("share")) }),
        done: "The dispute is resolved.",
      },
    ],
    retryTransfer: [
      {
        label: "Retry transfer",
        style: "primary",
        about: "Sends again what has failed. If the wallet is short, the treasury tops it up first.",
        fields: () => [reasonField(true)],
        done: "The transfer is being sent again.",
      },
    ],
    setAddress: [
      {
        label: "Set address",
        about: "The waiting coins go there at once, and cannot be called back.",
        fields: () => [...recipientFields(), reasonField()],
        body: recipientOf,
        done: "The address is set.",
      },
    ],
    confirmDelivery: [
      {
        label: "Release to owner",
        about: "Confirms the delivery for the advertiser.",
        done: "The escrow is released.",
      },
    ],
    extendDeadline: [
      {
        label: "Extend deadline",
        about: "Adds to the present deadline.",
        fields: () => [field("hours", "Hours to add", { value: "24" }), reasonField(true)],
        body: (values) => ({ seconds: secondsOf(values("hours")) }),
        done: "The deadline is extended.",
      },
    ],
    cancel: [
      {
        label: "Cancel deal",
        style: "danger",
        about: "Cancelling it sends back what was paid.",
        done: "The deal is cancelled.",
      },
    ],
  };
  const actionOf = (name: string, form: Form): Action => ({
    fields: () => [reasonField()],
    ...form,
    about: `Deal ${shortened(dealId)}, of ${showAmount(amount, asset)}. ${form.about}`,
    path: `deals/${dealId}/${name}`,
    body: (values) => ({ ...form.body?.(values), actor: { role: "operator", id: operator()?.name } }),
    movesMoney: true,
  });
  return Object.fromEntries(
    Object.entries(commands).map(([name, forms]) => [name, forms.map((form) => actionOf(name, form))]),
  );
}
