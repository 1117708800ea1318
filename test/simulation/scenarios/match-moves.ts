import type { MatchPlay } from "../play/match.ts";

/** Stakes by deposit all at once, and waits until each has been paid. */
export async function payIn(match: MatchPlay, entries: string[], settings = {}) {
  await match.step(...entries.map((entry) => match.stake(entry, "deposit", settings)));
  await match.step(...entries.map((entry) => ({ type: "paid", entry }) as const));
  await Promise.all(entries.map((entry) => match.reaches(entry, "queued", "matched", "expired")));
}

export const pair = (match: MatchPlay, settings = {}) => payIn(match, ["ann1", "ben1"], settings);

/** No tax in the simulation is above 15 %, so a winner has at least this. */
export const prize = ({ table }: MatchPlay) => (table.stake * 17n) / 10n;

export async function annWins(match: MatchPlay, entry = "ann1") {
  await match.step(match.report(entry, { outcome: match.dice.pick(["win", "forfeit"]), winner: "ann" }));
}
