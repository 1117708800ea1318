import { HoldfastError } from "../../common/errors.ts";

const WINDOW_MILLISECONDS = 60_000;
const MAX_CALLERS = 50_000;

/** The LIMIT_EXCEEDED that is answered with 429 and not with 413. */
export class TooManyRequests extends HoldfastError {
  constructor(message: string) {
    super("LIMIT_EXCEEDED", message);
  }
}

/** Counts by caller. It is synchronous, so requests sent at once cannot slip between check and count. */
export function countPerMinute(limit: number, now = () => performance.now()) {
  // In the order in which they end.
  const windows = new Map<string, { count: number; endsAt: number }>();
  return {
    /** Zero unless the caller has used up its tries. */
    waitSeconds(caller: string): number {
      const window = windows.get(caller);
      if (!window || window.count < limit) return 0;
      return Math.max(0, Math.ceil((window.endsAt - now()) / 1000));
    },

    add(caller: string): void {
      for (const [earlier, { endsAt }] of windows) {
        if (endsAt > now() && windows.size < MAX_CALLERS) break;
        windows.delete(earlier);
      }
      const window = windows.get(caller) ?? { count: 0, endsAt: now() + WINDOW_MILLISECONDS };
      window.count++;
      windows.set(caller, window);
    },
  };
}
