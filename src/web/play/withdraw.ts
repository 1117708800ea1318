import { parseTypedAmount, ugx } from "../shared/amounts.ts";
import { type Child, el } from "../shared/dom.ts";
import { whyWithdrawalFailed } from "./failures.ts";
import { type Act, actionForm, amountField, refuse } from "./forms.ts";
import { figureOf } from "./stake-form.ts";
import type { PlayState } from "./state.ts";
import { hint, notice } from "./text.ts";

export function newsOfWithdrawal({ withdrawal, stake, maskedPhone }: PlayState): Child {
  if (!withdrawal) return null;
  const isOldNews = withdrawal.status === "completed" && stake && stake.createdAt > withdrawal.createdAt;
  if (isOldNews) return null;
  const amount = ugx(withdrawal.amount);
  if (withdrawal.status === "completed") return notice("good", `${amount} was sent`, `It went to ${maskedPhone}.`);
  if (withdrawal.status === "failed") {
    return notice(
      "bad",
      `${amount} could not be sent`,
      `It is back in your winnings. ${whyWithdrawalFailed(withdrawal.reason)}`,
    );
  }
  if (withdrawal.waitingFor === "transfer")
    return notice("plain", `Sending ${amount}`, `It is on its way to ${maskedPhone}.`);
  return notice("plain", `${amount} is delayed`, "Your withdrawal is on record. You need not ask again.");
}

export function withdrawForm({ profile, terms, maskedPhone }: PlayState, act: Act): Child[] {
  const [winnings, least, most] = [BigInt(profile.winnings), BigInt(terms.minWithdrawal), BigInt(terms.maxPayment)];
  if (winnings === 0n) return [];
  const summary = el("summary", {}, "Withdraw winnings");
  const tooSmall = `The smallest withdrawal is ${ugx(least)}.`;
  if (winnings < least) return [el("details", {}, summary, hint(tooSmall))];

  const { input, field } = amountField("Amount to withdraw in UGX", figureOf(winnings < most ? winnings : most));
  const fields = [field, hint(`It goes to ${maskedPhone}, with no fee.`)];
  const form = actionForm(fields, el("button", {}, "Withdraw"), async () => {
    const amount = parseTypedAmount(input.value, "UGX");
    if (amount < least) refuse(tooSmall);
    if (amount > winnings) refuse(`Your winnings are only ${ugx(winnings)}.`);
    if (amount > most) refuse(`The largest withdrawal is ${ugx(most)}.`);
    await act("withdraw", { amount: `${amount}` });
  });
  return [el("details", {}, summary, form)];
}
