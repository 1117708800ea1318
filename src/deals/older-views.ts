import { decimalsOf } from "../common/money/format.ts";
import type { DealView } from "./messages.ts";

/** A workflow or a stored answer can hold a view from before deals had an asset. Such a deal is in TON. */
export function completeView(view: DealView): DealView {
  if (view.asset !== undefined) return view;
  return {
    ...view,
    asset: "TON",
    decimals: decimalsOf("TON"),
    amount: view.amountNano,
    received: view.receivedNano,
    transfers: view.transfers.map((transfer) => ({ ...transfer, asset: "TON", amount: transfer.amountNano })),
  };
}
