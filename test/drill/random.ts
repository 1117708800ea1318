import { hash } from "node:crypto";

/** A stream of choices that depends only on the seed and its name. */
export function randomFor(seed: string, name: string) {
  let draws = 0;
  const below = (limit: number) => hash("sha256", `${seed}:${name}:${draws++}`, "buffer").readUInt32BE() % limit;
  return {
    below,
    pick: <T>(items: readonly T[]) => items[below(items.length)],
    shuffle: <T>(items: readonly T[]) =>
      items
        .map((item) => ({ item, place: below(2 ** 32) }))
        .sort((a, b) => a.place - b.place)
        .map(({ item }) => item),
  };
}

export type Random = ReturnType<typeof randomFor>;
