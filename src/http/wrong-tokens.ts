import { isIPv6 } from "node:net";
import { HoldfastError } from "../errors.ts";

export const WRONG_TOKENS_PER_WINDOW = 20;
const WINDOW_MILLISECONDS = 60_000;
const MAX_CALLERS = 50_000;

export class TooManyWrongTokens extends HoldfastError {
  constructor(waitSeconds: number) {
    const rule = `This address has sent ${WRONG_TOKENS_PER_WINDOW} wrong tokens within a minute`;
    super("LIMIT_EXCEEDED", `${rule}, so no token of its is checked for the next ${waitSeconds} s.`);
  }
}

/** One IPv6 host commonly has a whole /64 to choose from. */
function callerAt(address: string): string {
  const host = isIPv6(address) && URL.parse(`http://[${address}]`)?.hostname.slice(1, -1);
  if (!host || host.startsWith("::ffff:")) return address.replace(/^::ffff:/i, "");
  const [head = [], tail = []] = host.split("::").map((part) => (part ? part.split(":") : []));
  return [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail].slice(0, 4).join(":");
}

/** Counts wrong tokens by caller. It is synchronous, so guesses sent at once cannot slip between check and count. */
export function countWrongTokens(now = () => performance.now()) {
  // In the order in which they end.
  const windows = new Map<string, { count: number; endsAt: number }>();
  return {
    /** Zero unless the caller has used up its tries. */
    waitSeconds(address: string): number {
      const window = windows.get(callerAt(address));
      if (!window || window.count < WRONG_TOKENS_PER_WINDOW) return 0;
      return Math.max(0, Math.ceil((window.endsAt - now()) / 1000));
    },

    add(address: string): void {
      for (const [caller, { endsAt }] of windows) {
        if (endsAt > now() && windows.size < MAX_CALLERS) break;
        windows.delete(caller);
      }
      const caller = callerAt(address);
      const window = windows.get(caller) ?? { count: 0, endsAt: now() + WINDOW_MILLISECONDS };
      window.count++;
      windows.set(caller, window);
    },
  };
}
