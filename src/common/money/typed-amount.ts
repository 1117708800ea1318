import { HoldfastError } from "../errors.ts";
import { decimalsOf } from "./format.ts";

// Pages load this file too, so it imports nothing that needs Node.

const MAX_CHARACTERS = 64;
const MAX_AMOUNT = 2n ** 63n - 1n;
const otherUnits: Readonly<Record<string, string[]>> = { UGX: ["USHS", "USH", "SHS", "/=", "/-"] };
/** Digits alone, or in threes with one kind of separator throughout. */
const figure = /^(\d+|[1-9]\d{0,2}([, ])\d{3}(?:\2\d{3})*|(?=\.))(?:\.(\d+))?$/;

function withoutUnit(text: string, asset: string): string {
  let rest = text;
  for (const unit of [asset, ...(otherUnits[asset] ?? [])]) {
    // An asset's name may have digits, and is then told from the figure only by a space.
    const gap = /\d/.test(unit) ? " " : "";
    if (rest.startsWith(unit + gap)) rest = rest.slice(unit.length).trim();
    else if (rest.endsWith(gap + unit)) rest = rest.slice(0, -unit.length).trim();
  }
  return rest;
}

/** Reads an amount as a person types it, `UGX 5,000` or `1.5 TON`, into the asset's smallest unit. It never rounds. */
export function parseTypedAmount(text: string, asset: string): bigint {
  const refuse = (cause: string) => new HoldfastError("INVALID_INPUT", cause);
  const decimals = decimalsOf(asset);
  const example = decimals === 0 ? "5,000" : "1.5";
  if (text.length > MAX_CHARACTERS) throw refuse("That amount is too long.");
  const plain = text.replace(/\p{Cf}/gu, "").replace(/\s+/g, " ");
  const typed = withoutUnit(plain.trim().toUpperCase(), asset);
  if (typed === "") throw refuse(`Type an amount, such as ${example}.`);
  if (/^[-−]/.test(typed)) throw refuse("The amount cannot be negative.");
  if (/[^\d., ]/.test(typed)) throw refuse(`Type the amount in ${asset} with digits, such as ${example}.`);

  const [match, whole = "", separator, fraction = ""] = figure.exec(typed) ?? [];
  if (!match) throw refuse("That amount is unclear. Commas or spaces go between thousands, as in 5,000.");
  const digits = whole.replace(/[, ]/g, "");
  // Much of the world swaps the comma and the point.
  if (decimals === 0 && !separator && /^[1-9]\d{0,2}\.\d{3}$/.test(typed)) {
    throw refuse(`${typed} is unclear. For thousands, type ${digits}${fraction}.`);
  }
  if (decimals > 0 && /^\d+,\d{3}$/.test(typed)) {
    throw refuse(`${typed} is unclear. Type ${digits} or ${typed.replace(",", ".")}.`);
  }
  if (/[1-9]/.test(fraction.slice(decimals))) {
    throw refuse(decimals === 0 ? `${asset} has whole amounts only.` : `${asset} has at most ${decimals} decimals.`);
  }
  const amount = BigInt(digits + fraction.slice(0, decimals).padEnd(decimals, "0"));
  if (amount > MAX_AMOUNT) throw refuse("That amount is too large.");
  return amount;
}
