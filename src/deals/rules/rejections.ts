import { type Draft, record } from "./draft.ts";
import { isCustomerTransfer } from "./model.ts";
import { reroute } from "./routes.ts";

/** A rejected payment is still owed. It stays on hold and loses its address, so the deal asks for another. */
export function takeRejections(draft: Draft): void {
  const { deal } = draft;
  draft.transfers = draft.transfers.map((transfer) => {
    if (transfer.approval !== "rejected" || transfer.status === "confirmed" || !isCustomerTransfer(transfer)) {
      return transfer;
    }
    const side = transfer.purpose === "payout" ? "payout" : "refund";
    if (deal[`${side}Address`] === transfer.destination) {
      deal[`${side}Address`] = null;
      deal[`${side}Memo`] = null;
    }
    const data = { field: `${side}Address`, previous: transfer.destination, previousMemo: transfer.memo };
    record(draft, "addressRejected", { data, notice: "deal.address_rejected" });
    return reroute(draft, transfer, { destination: null, memo: null });
  });
}
