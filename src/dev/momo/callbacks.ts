import PQueue from "p-queue";

const TIMEOUT_MILLISECONDS = 10_000;
const MAX_IN_FLIGHT = 16;
const MAX_WAITING = 10_000;

export type Callback = { url: string; method: "PUT" | "POST"; body: object };

/** Like the providers, it tries once and does not care what comes of it. */
export function createCallbacks() {
  const queue = new PQueue({ concurrency: MAX_IN_FLIGHT });
  const closing = new AbortController();

  async function deliver({ url, method, body }: Callback): Promise<void> {
    const response = await fetch(url, {
      method,
      headers: { "content-type": "application/json" },
      body: JSON.stringify(body),
      redirect: "manual",
      signal: AbortSignal.any([closing.signal, AbortSignal.timeout(TIMEOUT_MILLISECONDS)]),
    });
    await response.body?.cancel();
  }

  return {
    send(callback: Callback): void {
      if (queue.size < MAX_WAITING) queue.add(() => deliver(callback)).catch(() => {});
    },
    close: () => closing.abort(),
  };
}
