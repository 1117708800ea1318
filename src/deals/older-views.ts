import { max } from "../common/money/amounts.ts";
import { decimalsOf } from "../common/money/format.ts";
import type { DealView } from "./messages.ts";

/** From before deals had an asset. Such a deal is in TON. */
function withAsset(view: DealView): DealView {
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

/** From before `missing`, when the link asked for the whole price again once nothing was owed. */
function withMissing(view: DealView): DealView {
  if (view.missing !== undefined) return view;
  const missing = view.status === "AWAITING_PAYMENT" ? max(BigInt(view.amount) - BigInt(view.received), 0n) : 0n;
  const paymentLink = missing > 0n ? view.paymentLink : view.paymentLink.replace(/[?&]amount=\d+$/, "");
  return { ...view, missing: missing.toString(), paymentLink, metadata: {} };
}

/** A workflow or a stored answer can hold a view that an older release made. */
export function completeView(view: DealView): DealView {
  return withMissing(withAsset(view));
}
