import { declaredDecimals } from "../shared/amounts.ts";
import type { Listing } from "./api.ts";
import { readAllPages } from "./parts/lists.ts";

/** A page that can show any book's amounts waits for this first. */
export async function learnDecimals(): Promise<void> {
  const pages = await readAllPages<Listing<{ id: string; decimals: number }>>("assets");
  for (const { id, decimals } of pages.flatMap((page) => page.items)) declaredDecimals.set(id, decimals);
}
