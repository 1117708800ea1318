import { el } from "../../shared/dom.ts";
import { explorerUrl } from "../network.ts";
import { code, muted, outsideLink } from "../parts/parts.ts";

function explored(folder: string, id: string, shown: HTMLElement): HTMLElement {
  const base = explorerUrl();
  return base ? outsideLink(`${base}/${folder}${encodeURIComponent(id).replace("%3A", ":")}`, shown) : shown;
}

export const address = (text: string) => explored("", text, code(text));

export const transaction = (hash: string) => explored("transaction/", hash, code(hash));

/** A TON address, with its memo if it has one. */
export function recipient(text: string, memo?: string | null): HTMLElement {
  return el("span", {}, address(text), memo ? el("span", {}, muted(" memo "), code(memo)) : null);
}
