/** Every row belongs to one slot for good, and the clock says which slot is due: one an hour, and all in six days. */

export const SLOTS = 144;
const SLOT_MILLISECONDS = 3_600_000;
/** Rows that are numbered take turns in blocks of this many. */
const BLOCK_BITS = 9n;
export const BLOCK_ROWS = 1n << BLOCK_BITS;

/** The slots that have come due between two moments, in rising order. Null if all have, or if the clock has gone back. */
export function slotsBetween(since: Date, now: Date): number[] | null {
  const first = Math.floor(since.getTime() / SLOT_MILLISECONDS) + 1;
  const length = Math.floor(now.getTime() / SLOT_MILLISECONDS) + 1 - first;
  if (length < 0 || length >= SLOTS) return null;
  return Array.from({ length }, (_, index) => (first + index) % SLOTS).sort((a, b) => a - b);
}

/** The first number of the first block in these slots that holds `from` or lies beyond it. */
export function nextBlock(slots: readonly number[], from: bigint): bigint {
  const block = from >> BLOCK_BITS;
  const slot = Number(block % BigInt(SLOTS));
  return (block + BigInt(Math.min(...slots.map((due) => (due - slot + SLOTS) % SLOTS)))) << BLOCK_BITS;
}

/** An address is a hash, so equal ranges hold equal shares. The first and the last are open, so that none is left out. */
export function addressRange(slot: number): { after: string; upTo: string | null } {
  const bound = (at: number) =>
    `0:${Math.floor((at * 0x10000) / SLOTS)
      .toString(16)
      .padStart(4, "0")}`;
  return { after: slot === 0 ? "" : bound(slot), upTo: slot === SLOTS - 1 ? null : bound(slot + 1) };
}
