import type { DatabasePool } from "slonik";
import { NoConnectionError } from "../unavailable.ts";

const needConnection = [
  ...(["any", "anyFirst", "exists", "many", "manyFirst", "maybeOne", "maybeOneFirst", "one", "oneFirst"] as const),
  ...(["query", "record", "stream", "connect", "transaction"] as const),
];

/**
 * Slonik's pool never times a waiter out, and forgets its waiters after a failed connect. So it is given no more calls
 * than it has connections, and the others wait here, in order. One that has been told to give up never begins.
 */
export function withBoundedWait(pool: DatabasePool, size: number, timeoutMilliseconds: number): DatabasePool {
  const waiting = new Set<() => void>();
  let running = 0;

  function waitForPlace(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        waiting.delete(admit);
        reject(new NoConnectionError(`No connection to Postgres came free in ${timeoutMilliseconds} ms`));
      }, timeoutMilliseconds);
      const admit = () => {
        waiting.delete(admit);
        clearTimeout(timer);
        resolve();
      };
      waiting.add(admit);
    });
  }

  for (const method of needConnection) {
    const call = pool[method] as (...args: unknown[]) => Promise<unknown>;
    const inItsOrder = async (...args: unknown[]) => {
      if (running < size) running++;
      else await waitForPlace();
      try {
        return await call(...args);
      } finally {
        const [next] = waiting;
        if (next) next();
        else running--;
      }
    };
    Object.assign(pool, { [method]: inItsOrder });
  }
  return pool;
}
