import { showAmount } from "../shared/amounts.ts";
import { countdown } from "../shared/countdown.ts";
import { type Child, el } from "../shared/dom.ts";
import type { PayState } from "./state.ts";

export function networkName({ network, hasTestPayment }: PayState): string {
  return hasTestPayment ? "local test chain" : `TON ${network}`;
}

/** What is bought, and the one amount that matters now. */
export function summary(state: PayState, isOpen: boolean): Child[] {
  const { asset, price, due, description, deadline, network, dealId } = state;
  const isPartly = isOpen && due !== price;
  return [
    el(
      "p",
      { class: "tags" },
      el("span", { class: "tag" }, networkName(state)),
      network === "testnet" && el("span", { class: "tag test" }, "No real money"),
    ),
    el("p", { class: "caption" }, isPartly ? "Still to pay" : isOpen ? "Amount to pay" : "Price"),
    el(
      "h1",
      {},
      showAmount(isOpen ? due : price, asset),
      isPartly && el("small", {}, ` of ${showAmount(price, asset)}`),
    ),
    description && el("p", { class: "description", dir: "auto" }, description),
    el(
      "div",
      { class: "facts" },
      isOpen && deadline && countdown(deadline, "left to pay"),
      el("p", { class: "hint", title: dealId }, `Deal ${dealId.slice(0, 8)}`),
    ),
  ];
}
