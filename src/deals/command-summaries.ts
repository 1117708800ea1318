import type { DealCommandName } from "./messages.ts";

/** One line for each command, shown in the Temporal UI and in the API's reference. */
export const commandSummaries: Record<DealCommandName, string> = {
  markDelivered: "The owner has delivered",
  confirmDelivery: "Release the escrow to the owner",
  cancel: "End the deal, and send back what was paid",
  openDispute: "Hold the escrow for an operator's ruling",
  resolveDispute: "Operator: give the owner ownerShareBps of the price, and refund the rest",
  reviewDeposit: "Operator: approve or reject a large deposit",
  setAddress: "Set the payout or the refund address, with its memo",
  extendDeadline: "Add seconds to the current deadline",
  retryTransfer: "Operator: send a failed transfer again, topping the wallet up if it is short",
};
