import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { LOOPBACK } from "../../src/dev/stack/ports.ts";

/** A TCP load balancer: each connection goes to the next of the ports that are healthy at the time. */
export async function startBalancer(healthyPorts: () => number[]) {
  const sockets = new Set<Socket>();
  let connections = 0;
  const server = createServer({ noDelay: true }, (near) => {
    const ports = healthyPorts();
    if (ports.length === 0) return void near.destroy();
    const link = [near, connect({ host: LOOPBACK, port: ports[connections++ % ports.length], noDelay: true })];
    near.pipe(link[1]).pipe(near);
    for (const socket of link) {
      sockets.add(socket);
      socket.on("error", () => {});
      socket.on("close", () => {
        sockets.delete(socket);
        for (const each of link) each.destroy();
      });
    }
  });
  await once(server.listen(0, LOOPBACK), "listening");
  return {
    address: `${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    async close() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), "close");
    },
  };
}
