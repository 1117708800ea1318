import type { CheckoutStage } from "../../deals/messages.ts";
import { type Child, el } from "../shared/dom.ts";
import { type Icon, icon } from "./graphics.ts";

type Outcome = [tone: "good" | "wait" | "over", icon: Icon, title: string, text: string];

const outcomes: Record<CheckoutStage, Outcome> = {
  // Shown only once the deadline has passed.
  due: [
    "over",
    "clock",
    "The time to pay is up",
    "Do not send anything now. A payment that was made in time still counts.",
  ],
  confirming: ["wait", "spinner", "Payment seen", "The network is confirming it. There is nothing more to send."],
  review: [
    "wait",
    "clock",
    "Payment confirmed",
    "It is being checked before the deal starts. There is nothing more to send.",
  ],
  funded: [
    "good",
    "check",
    "Funded",
    "Your payment is in escrow until the order has been delivered. You can close this page.",
  ],
  settling: ["wait", "clock", "Settling", "The deal has ended, and the escrow is being paid out."],
  released: ["good", "check", "Completed", "The deal has ended, and the seller has been paid."],
  refunded: [
    "over",
    "back",
    "Refunded",
    "The deal has ended, and the payment has been sent back, less the network fee.",
  ],
  split: [
    "over",
    "back",
    "Partly refunded",
    "The deal has ended, and the payment has been split between you and the seller.",
  ],
  cancelled: ["over", "cross", "Cancelled", "This deal has been cancelled. Do not send anything."],
  expired: [
    "over",
    "clock",
    "Expired",
    "The time to pay has run out. Do not send anything; ask the seller for a new link.",
  ],
};

function show([tone, name, title, text]: Outcome): Child[] {
  const badge = el("span", { class: `badge ${tone}` }, icon(name));
  return [el("div", { class: "outcome", role: "status" }, badge, el("h2", {}, title), el("p", {}, text))];
}

/** Takes the place of the ways to pay once nothing should be sent. */
export const outcome = (stage: CheckoutStage) => show(outcomes[stage]);

export const invalidLink = () =>
  show([
    "over",
    "cross",
    "This link is not valid",
    "Check that you have the whole link, or ask the seller for it again.",
  ]);
