import { referenceFor } from "../../rails/mobile-money/provider.ts";

/**
 * A player's withdrawals are numbered, and a reference follows from the player and the number. So a database that has
 * forgotten payouts comes to their references again, and the provider is a witness to them.
 *
 * A withdrawal that never reached the provider leaves a gap. The next payout is therefore kept within this many
 * numbers of the last that the provider has shown, and all of those are looked up before it.
 */
export const LOOK_AHEAD = 3;

export type Numbers = {
  /** The highest under which the provider has shown a payout, or 0. */
  lastShown: number;
  /** Those above it that withdrawals have, in order. A free one has only withdrawals that ended and were never taken. */
  later: readonly { number: number; isFree: boolean; mayBeTaken: boolean }[];
};

export function referenceOfNumber(playerId: string, number: number): string {
  return referenceFor(`disbursement:${playerId}:${number}`);
}

export function nextNumber({ lastShown, later }: Numbers): number {
  const unused = (later.at(-1)?.number ?? lastShown) + 1;
  if (unused <= lastShown + LOOK_AHEAD) return unused;
  return later.find(({ isFree }) => isFree)?.number ?? unused;
}

/** If this database has forgotten any payout to the player, the first of them has one of these numbers. */
export function numbersToLookUp({ lastShown, later }: Numbers): number[] {
  const taken = later.filter(({ mayBeTaken }) => mayBeTaken).map(({ number }) => number);
  const last = (taken.at(-1) ?? lastShown) + LOOK_AHEAD;
  return Array.from({ length: last - lastShown }, (_, index) => lastShown + 1 + index).filter(
    (number) => !taken.includes(number),
  );
}
