import { decimalFigure, decimalsOf } from "../../common/money/format.ts";
import { type Child, el } from "../shared/dom.ts";
import { qrCode } from "./graphics.ts";
import type { PayState } from "./state.ts";
import { networkName } from "./summary.ts";

const COPIED_MILLISECONDS = 1500;

/** A page that is served over plain HTTP has no clipboard object, but can still copy what is selected. */
async function copy(shown: HTMLElement): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(shown.textContent ?? "");
    return true;
  } catch {
    getSelection()?.selectAllChildren(shown);
    return document.execCommand("copy");
  }
}

function copyRow(label: string, text: string): HTMLElement {
  const shown = el("code", {}, text);
  const button = el(
    "button",
    { type: "button", class: "copy", "aria-label": `Copy the ${label.toLowerCase()}` },
    "Copy",
  );
  button.addEventListener("click", async () => {
    button.textContent = (await copy(shown)) ? "Copied" : "Selected";
    setTimeout(() => button.replaceChildren("Copy"), COPIED_MILLISECONDS);
  });
  return el("div", { class: "row" }, el("div", {}, el("span", { class: "caption" }, label), shown), button);
}

/** As a wallet's form takes it: with no separators and no unit. */
function plainFigure({ due, asset }: PayState): string {
  return decimalFigure(BigInt(due), decimalsOf(asset)).replace(/\.?0+$/, "");
}

function testButton(pay: () => Promise<unknown>): HTMLElement {
  const button = el("button", { type: "button", class: "button test" }, "Pay with test coins");
  button.addEventListener("click", async () => {
    // It stays off until the page has seen the coins and is drawn again.
    button.disabled = true;
    button.textContent = "Sending test coins…";
    await pay().catch(() => {
      button.disabled = false;
      button.textContent = "That failed. Pay with test coins again";
    });
  });
  return button;
}

/** Every way to pay what is due. */
export function waysToPay(state: PayState, payWithTestCoins: () => Promise<unknown>): Child[] {
  const { asset, address, paymentLink, qrRows, hasTestPayment } = state;
  const warning = asset === "USDT" ? " USDT on any other network, such as Tron or Ethereum, does not arrive." : "";
  return [
    el("figure", {}, qrCode(qrRows), el("figcaption", { class: "hint" }, "Scan with a TON wallet")),
    el(
      "div",
      { class: "buttons" },
      el("a", { class: "button", href: paymentLink }, "Open in wallet"),
      hasTestPayment && testButton(payWithTestCoins),
    ),
    el("div", { class: "rows" }, copyRow("Amount", plainFigure(state)), copyRow("Address", address)),
    el("p", { class: "hint" }, `Send only ${asset}, on the ${networkName(state)}. It needs no memo.${warning}`),
  ];
}
