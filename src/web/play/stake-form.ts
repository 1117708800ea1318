import { parseTypedAmount, ugx } from "../shared/amounts.ts";
import { type Child, el } from "../shared/dom.ts";
import { type Act, actionForm, amountField, mainButton, refuse, sumRow } from "./forms.ts";
import type { PlayState } from "./state.ts";
import { heading, hint, prose } from "./text.ts";

const SUGGESTIONS = 6;

/** 1,000, 2,000, 5,000 and so on. Only equal stakes meet, so everyone is offered the same few. */
function roundStakes(least: bigint, most: bigint): bigint[] {
  const rounds = Array.from({ length: 18 }, (_, power) => [1n, 2n, 5n].map((digit) => digit * 10n ** BigInt(power)));
  return rounds
    .flat()
    .filter((stake) => stake >= least && stake <= most)
    .slice(0, SUGGESTIONS);
}

export const figureOf = (amount: string | bigint) => ugx(amount).replace("UGX ", "");

export function readStake(typed: string, { minStake }: PlayState["terms"]): bigint {
  const amount = parseTypedAmount(typed, "UGX");
  return amount < BigInt(minStake) ? refuse(`The smallest stake is ${ugx(minStake)}.`) : amount;
}

function describePrize(stake: bigint, taxBps: number): string {
  const pot = 2n * stake;
  const prize = pot - (pot * BigInt(taxBps)) / 10_000n;
  const tax = taxBps > 0 ? `: both stakes, less ${taxBps / 100}% tax` : "";
  return `The winner gets ${ugx(prize)}${tax}.`;
}

export function stakeForm({ terms, profile }: PlayState, act: Act): Child[] {
  const fee = BigInt(terms.fee);
  const winnings = BigInt(profile.winnings);
  const largest = BigInt(terms.maxPayment) - fee;
  const { input, field } = amountField("Or type an amount in UGX");
  const sums = el("dl", { class: "sums" });
  const prize = hint("");
  const button = mainButton("Stake");
  const fromWinnings = el("input", { type: "checkbox" });
  const canUseWinnings = winnings >= BigInt(terms.minStake) + fee;

  const chips = roundStakes(BigInt(terms.minStake), largest).map((stake) => {
    const onclick = () => {
      input.value = figureOf(stake);
      input.dispatchEvent(new Event("input", { bubbles: true }));
    };
    return { stake, chip: el("button", { type: "button", onclick }, figureOf(stake)) };
  });

  function chosen(): bigint {
    const stake = readStake(input.value, terms);
    return stake > largest ? refuse(`The largest stake is ${ugx(largest)}.`) : stake;
  }

  function preview(): void {
    let stake: bigint | undefined;
    try {
      stake = chosen();
    } catch {
      // Half an amount is no mistake yet.
    }
    for (const each of chips) each.chip.setAttribute("aria-pressed", String(each.stake === stake));
    const total = fromWinnings.checked ? "From your winnings" : "By mobile money";
    sums.replaceChildren(
      ...(stake ? [sumRow("Stake", ugx(stake)), sumRow("Fee", ugx(fee)), sumRow(total, ugx(stake + fee))] : []),
    );
    const feeRule = fee > 0n ? `Each new stake has a fee of ${ugx(fee)}.` : "There is no fee.";
    prize.replaceChildren(...prose(stake ? describePrize(stake, terms.taxBps) : feeRule));
    button.textContent = stake ? `Pay ${ugx(stake + fee)}` : "Stake";
  }

  const fields = [
    el("div", { class: "chips" }, ...chips.map(({ chip }) => chip)),
    field,
    canUseWinnings && el("label", { class: "choice" }, fromWinnings, "Pay from my winnings"),
    sums,
    prize,
  ];
  const form = actionForm(fields, button, async () => {
    const stake = chosen();
    if (fromWinnings.checked && stake + fee > winnings) {
      refuse(`With the fee that is ${ugx(stake + fee)}, and your winnings are ${ugx(winnings)}.`);
    }
    await act("stake", { amount: `${stake}`, source: fromWinnings.checked ? "winnings" : "deposit" });
  });
  form.addEventListener("input", preview);
  preview();
  return [heading("Choose your stake"), hint("Your opponent stakes the same."), form];
}
