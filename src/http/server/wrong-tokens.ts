import { isIPv6 } from "node:net";
import { countPerMinute, TooManyRequests } from "./minute-counts.ts";

export const WRONG_TOKENS_PER_WINDOW = 20;

export class TooManyWrongTokens extends TooManyRequests {
  constructor(waitSeconds: number) {
    const rule = `This address has sent ${WRONG_TOKENS_PER_WINDOW} wrong tokens within a minute`;
    super(`${rule}, so no token of its is checked for the next ${waitSeconds} s.`);
  }
}

/** One IPv6 host commonly has a whole /64 to choose from. */
function callerAt(address: string): string {
  const host = isIPv6(address) && URL.parse(`http://[${address}]`)?.hostname.slice(1, -1);
  if (!host || host.startsWith("::ffff:")) return address.replace(/^::ffff:/i, "");
  const [head = [], tail = []] = host.split("::").map((part) => (part ? part.split(":") : []));
  return [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail].slice(0, 4).join(":");
}

export function countWrongTokens(now?: () => number) {
  const counts = countPerMinute(WRONG_TOKENS_PER_WINDOW, now);
  return {
    waitSeconds: (address: string) => counts.waitSeconds(callerAt(address)),
    add: (address: string) => counts.add(callerAt(address)),
  };
}
