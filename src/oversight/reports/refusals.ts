import { HoldfastError } from "../../common/errors.ts";
import type { Preview } from "./views.ts";

/** Gives what `read` gives, or undefined if it refuses. */
export function unlessRefused<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof HoldfastError) return undefined;
    throw error;
  }
}

/** Offers an action whose preview is not refused, and does something. */
export async function offeredIf(action: string, preview: Promise<Preview>): Promise<string[]> {
  try {
    return (await preview).effects.length > 0 ? [action] : [];
  } catch (error) {
    if (error instanceof HoldfastError) return [];
    throw error;
  }
}
