import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { LOOPBACK } from "../../src/dev/stack/ports.ts";

/** Stands between Holdfast and a Postgres on loopback, and breaks the connections that are open at the time. */
export async function startProxy(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const targetPort = Number(url.port);
  const links = new Set<Socket[]>();
  const silenced = new Set<Socket>();
  let isAway = false;

  const server = createServer({ noDelay: true }, (near) => {
    if (isAway) return void near.destroy();
    const far = connect({ host: LOOPBACK, port: targetPort, noDelay: true });
    const link = [near, far];
    links.add(link);
    near.pipe(far).pipe(near);
    for (const socket of link) {
      socket.on("error", () => {});
      socket.on("close", () => {
        silenced.delete(socket);
        if (links.delete(link)) for (const each of link) each.destroy();
      });
    }
  });
  await once(server.listen(0, LOOPBACK), "listening");
  url.port = String((server.address() as AddressInfo).port);

  function takeAll(): Socket[] {
    const sockets = [...links].flat();
    links.clear();
    return sockets;
  }

  return {
    url: url.href,
    /** Both ends see their connection close. Says whether there was any. */
    cut(): boolean {
      return takeAll().map((socket) => socket.destroy()).length > 0;
    },
    /** Neither end hears anything again, as when a cable is pulled or a firewall forgets the connection. */
    silence(): boolean {
      const sockets = takeAll();
      for (const socket of sockets) socket.unpipe();
      for (const socket of sockets) silenced.add(socket.resume());
      return sockets.length > 0;
    },
    /** No connection lasts or can be made until `work` ends. Gives the last moment of the outage. */
    async whileAway(work: () => Promise<unknown>): Promise<Date> {
      isAway = true;
      for (const socket of takeAll()) socket.destroy();
      try {
        await work();
        return new Date();
      } finally {
        isAway = false;
      }
    },
    /** Closes the connections that were left half open, and no others. */
    cutSilenced() {
      for (const socket of silenced) socket.destroy();
    },
    async close() {
      for (const socket of [...takeAll(), ...silenced]) socket.destroy();
      await once(server.close(), "close");
    },
  };
}
