import { ugx } from "../shared/amounts.ts";
import { countdown } from "../shared/countdown.ts";
import { type Child, el } from "../shared/dom.ts";
import { type Act, actionForm, amountField, mainButton, refuse, sumRow } from "./forms.ts";
import { readStake, stakeForm } from "./stake-form.ts";
import type { Match, PlayState, Stake } from "./state.ts";
import { heading, hint, paragraph } from "./text.ts";

const cancelForm = ({ queueId }: Stake, act: Act) =>
  actionForm([], el("button", {}, "Cancel"), () => act("cancel", { queueId }));

function paying(stake: Stake, { maskedPhone }: PlayState, act: Act): Child[] {
  const total = ugx(BigInt(stake.amount) + BigInt(stake.fee));
  return [
    heading("Approve the payment on your phone"),
    paragraph(`A request for ${total} is on its way to ${maskedPhone}. Enter your mobile money PIN there.`),
    countdown(stake.expiresAt, "left to approve"),
    cancelForm(stake, act),
    hint("If you cancel and the payment still goes through, the stake is kept for you as credit."),
  ];
}

function queued(stake: Stake, act: Act): Child[] {
  return [
    heading("Waiting for an opponent"),
    paragraph(`Looking for a player who also stakes ${ugx(stake.amount)}.`),
    countdown(stake.expiresAt, "left in the queue"),
    cancelForm(stake, act),
    hint("If nobody comes or you cancel, your stake becomes credit, which you can requeue with no fee."),
  ];
}

function playing(match: Match): Child[] {
  const started = match.status === "in_progress";
  const sums = [
    sumRow("Your stake", ugx(match.stake)),
    sumRow("Opponent's stake", ugx(match.stake)),
    match.tax !== "0" && sumRow("Tax", `− ${ugx(match.tax)}`),
    sumRow("The winner gets", ugx(match.prize)),
  ];
  return [
    heading(started ? "Match in progress" : "Opponent found"),
    paragraph(started ? "The result will show here." : "Go to the game to start your match."),
    match.gameUrl &&
      el("a", { class: "button main", href: match.gameUrl }, started ? "Back to the game" : "Go to the game"),
    !started && match.deadline && countdown(match.deadline, "left to start"),
    el("dl", { class: "sums" }, ...sums),
    hint("After a draw, or if the match is not played, your stake comes back as credit."),
  ];
}

function requeue(pendingStake: string, { terms }: PlayState, act: Act): Child[] {
  const { input, field } = amountField("Amount in UGX");
  const smaller = actionForm([field], el("button", {}, "Queue this amount"), async () => {
    const amount = readStake(input.value, terms);
    if (amount > BigInt(pendingStake)) refuse(`Your pending stake is only ${ugx(pendingStake)}.`);
    await act("requeue", { amount: `${amount}` });
  });
  return [
    heading(`You have pending stake ${ugx(pendingStake)}`),
    paragraph("It is already paid for. Requeue it to find an opponent, with no new payment and no fee."),
    actionForm([], mainButton("Requeue"), () => act("requeue", { amount: pendingStake })),
    BigInt(pendingStake) > BigInt(terms.minStake) &&
      el("details", {}, el("summary", {}, "Use a smaller amount"), smaller),
  ];
}

/** The one thing that the player can do or must wait for now. */
export function currentStep(state: PlayState, act: Act): Child[] {
  const { stake, match, profile } = state;
  if (stake?.status === "paying") return paying(stake, state, act);
  if (stake?.status === "queued") return queued(stake, act);
  if (match && match.outcome === null) return playing(match);
  if (profile.nextAction === "wait") return [hint("One moment…")];
  return profile.pendingStake ? requeue(profile.pendingStake, state, act) : stakeForm(state, act);
}
