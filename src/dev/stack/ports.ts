import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";

export const LOOPBACK = "127.0.0.1";

const MAX_ATTEMPTS = 5;

async function probe(port: number): Promise<number> {
  const server = createServer((socket) => socket.destroy()).listen(port, LOOPBACK);
  await once(server, "listening");
  const bound = (server.address() as AddressInfo).port;
  await once(server.close(), "close");
  return bound;
}

/** The preferred port if nothing listens on it, and otherwise any free one. 0 has no preference. */
export function freePort(preferred = 0): Promise<number> {
  return probe(preferred).catch(() => probe(0));
}

/** Another program can take a port between our check and the server's own bind, so that failure is tried again. */
export async function retryOnTakenPort<T>(start: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start();
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !/EADDRINUSE|address already in use/i.test(String(error))) throw error;
    }
  }
}
