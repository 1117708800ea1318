import { createHash } from "node:crypto";

export type Dice = ReturnType<typeof diceFor>;

/** Throws that depend only on the key and on how many came before from these dice, so no two scenarios share any. */
export function diceFor(...key: (string | number)[]) {
  let thrown = 0;
  const hash = (label: string | number) =>
    createHash("sha256")
      .update(JSON.stringify([key, label]))
      .digest("hex");
  const between = (least: bigint, most: bigint) => least + (BigInt(`0x${hash(thrown++)}`) % (most - least + 1n));
  const below = (limit: number) => Number(between(0n, BigInt(limit - 1)));
  return {
    between,
    below,
    chance: (percent: number) => below(100) < percent,
    pick: <T>(items: readonly T[]): T => items[below(items.length)],
    uuid: (label: string) => hash(label).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5"),
  };
}
