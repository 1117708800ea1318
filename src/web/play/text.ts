import { el } from "../shared/dom.ts";

const amountOrPhone = /(UGX [\d,]*\d|\d+ ••• \d+)/;

/** Keeps each amount and phone number on one line. */
export function prose(text: string): (Node | string)[] {
  return text.split(amountOrPhone).map((part, index) => (index % 2 ? el("span", { class: "whole" }, part) : part));
}

export const heading = (text: string) => el("h2", {}, ...prose(text));

export const paragraph = (text: string) => el("p", {}, ...prose(text));

export const hint = (text: string) => el("p", { class: "hint" }, ...prose(text));

export function notice(tone: "good" | "plain" | "bad", title: string, text: string): HTMLElement {
  return el("p", { class: `notice ${tone}` }, el("strong", {}, ...prose(title)), " ", ...prose(text));
}
