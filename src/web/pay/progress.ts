import { showAmount } from "../shared/amounts.ts";
import { type Child, el } from "../shared/dom.ts";
import { icon } from "./graphics.ts";
import type { PayState } from "./state.ts";

const LESS_FEE = "less the network fee";

const isFunded = ({ stage }: PayState) => ["funded", "settling", "released", "refunded", "split"].includes(stage);
const isAbandoned = ({ stage }: PayState) => stage === "cancelled" || stage === "expired";

function steps(state: PayState): HTMLElement {
  const { stage, payments } = state;
  // The newest payment is the one that the others wait for.
  const latest = payments.filter(({ counts, confirmed }) => counts && !confirmed).pop();
  const reached = isFunded(state) ? 3 : stage === "review" ? 2 : latest || stage === "confirming" ? 1 : 0;
  const confirming = latest && `Confirming: ${latest.confirmations} of ${latest.requiredConfirmations}`;
  const labels = [
    reached > 0 ? "Payment seen" : state.due === state.price ? "Waiting for your payment" : "Waiting for the rest",
    confirming ?? (reached > 1 ? "Confirmed" : "Confirmations"),
    stage === "review" ? "Being checked" : "Funded",
  ];
  const items = labels.map((label, place) => {
    const standing = place < reached ? "done" : place === reached ? "now" : "later";
    const dot = el("span", { class: "dot" }, standing === "done" && icon("check"));
    return el("li", { class: standing, "aria-current": standing === "now" && "step" }, dot, label);
  });
  return el("ol", { class: "steps" }, ...items);
}

/** Says what becomes of each payment that was short, too much, late or in the other asset. */
function explanations(state: PayState, isOpen: boolean): string[] {
  const { asset, price, due, excess, dustUpTo, payments, returns } = state;
  const show = (amount: string | bigint) => showAmount(amount, asset);
  const total = (some: typeof payments) => some.reduce((sum, { amount }) => sum + BigInt(amount), 0n);
  const counted = total(payments.filter(({ counts }) => counts));
  const late = total(payments.filter((one) => !one.counts && one.asset === asset));
  const other = payments.filter((one) => one.asset !== asset);
  const fateOfExcess = BigInt(excess) > BigInt(dustUpTo) ? `is sent back, ${LESS_FEE}` : "is too little to send back";
  return [
    isOpen &&
      due !== price &&
      `${show(BigInt(price) - BigInt(due))} has arrived, which is short of the price. Send the other ${show(due)} in time, or what you paid is sent back, ${LESS_FEE}.`,
    isAbandoned(state) &&
      counted > 0n &&
      `The deal was never funded, so the ${show(counted)} that you paid is sent back, ${LESS_FEE}.`,
    !isAbandoned(state) && excess !== "0" && `You sent ${show(excess)} more than the price. The extra ${fateOfExcess}.`,
    late > 0n &&
      `${show(late)} arrived ${isFunded(state) ? "after the deal had been paid" : "too late"}. It is sent back, ${LESS_FEE}.`,
    other[0] &&
      `${showAmount(total(other), other[0].asset)} arrived, but this deal is paid in ${asset}. It is sent back, ${LESS_FEE}, unless it is too little for that.`,
    returns.some(({ status }) => status === "noAddress") && "To get your money back, give the seller a refund address.",
  ].filter((text) => typeof text === "string");
}

const returnWords = { noAddress: "Waits for an address", sending: "On its way back", sent: "Sent back" };

function movements({ payments, returns }: PayState): HTMLElement | false {
  const line = (amount: string, words: string) => el("li", {}, el("span", {}, words), el("strong", {}, amount));
  const lines = [
    ...payments.map(({ asset, amount, confirmed }) => line(showAmount(amount, asset), confirmed ? "Received" : "Seen")),
    ...returns.map(({ asset, amount, status }) => line(`−${showAmount(amount, asset)}`, returnWords[status])),
  ];
  return lines.length > 0 && el("ul", { class: "movements" }, ...lines);
}

export function progress(state: PayState, isOpen: boolean): Child[] {
  const hasSteps = !isAbandoned(state) && (isOpen || state.stage !== "due");
  return [
    ...explanations(state, isOpen).map((text) => el("p", { class: "note" }, text)),
    hasSteps && steps(state),
    movements(state),
  ];
}
