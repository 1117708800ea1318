import { HoldfastError } from "../../../common/errors.ts";
import { el } from "../../shared/dom.ts";

export type Values = (name: string) => string;

export function field(name: string, label: string, { hint = "", value = "", optional = false } = {}): HTMLElement {
  const input = el("input", {
    name,
    value,
    required: !optional,
    autocomplete: "off",
    spellcheck: "false",
    maxlength: "500",
  });
  return el("label", {}, label, input, hint && el("small", {}, hint));
}

/** Nothing is chosen at first, so that nothing is confirmed by habit. */
export function choice(name: string, legend: string, options: Record<string, string>): HTMLElement {
  const option = ([value, label]: [string, string]) =>
    el("label", {}, el("input", { type: "radio", name, value, required: true }), label);
  return el("fieldset", {}, el("legend", {}, legend), ...Object.entries(options).map(option));
}

export const reasonField = (optional = false) =>
  field("reason", optional ? "Reason (optional)" : "Reason", {
    hint: "Goes in the audit log with your name",
    optional,
  });

export const recipientFields = () => [
  field("address", "TON address", { hint: "A ton://transfer link works too" }),
  field("memo", "Memo (optional)", {
    hint: "An exchange's address needs its memo, comment or tag. Without it the coins are credited to nobody",
    optional: true,
  }),
];

export function recipientOf(values: Values): { address: string; memo?: string } {
  return { address: values("address"), ...(values("memo") && { memo: values("memo") }) };
}

export function basisPointsOf(percent: string): number {
  const [, whole, fraction = ""] = /^(\d{1,3})(?:[.,](\d{1,2}))? ?%?$/.exec(percent) ?? [];
  const basisPoints = Number(whole) * 100 + Number(fraction.padEnd(2, "0"));
  if (basisPoints <= 10_000) return basisPoints;
  throw new HoldfastError("INVALID_INPUT", "Type a share from 0 to 100, with at most two decimals.");
}

export function secondsOf(hours: string): number {
  if (/^[1-9]\d{0,3}$/.test(hours)) return Number(hours) * 3600;
  throw new HoldfastError("INVALID_INPUT", "Type a whole number of hours, such as 24.");
}
