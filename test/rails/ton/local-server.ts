import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";

export type SeenRequest = { method: string; url: URL; headers: IncomingHttpHeaders; body: string };
export type Answer = { status?: number; headers?: Record<string, string>; body: unknown } | "hang" | "reset";

/** A server on loopback that answers as told and records what it was asked. A string body is sent as it is. */
export async function startLocalServer(answer: (request: SeenRequest, index: number) => Answer | Promise<Answer>) {
  const requests: SeenRequest[] = [];
  const server = createServer(async (incoming, response) => {
    const { method = "GET", url = "/", headers } = incoming;
    const request = { method, url: new URL(url, "http://127.0.0.1"), headers, body: await text(incoming) };
    const reply = await answer(request, requests.push(request) - 1);
    if (reply === "hang") return;
    if (reply === "reset") return void response.destroy();
    response.writeHead(reply.status ?? 200, reply.headers);
    response.end(typeof reply.body === "string" ? reply.body : JSON.stringify(reply.body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    close(): void {
      server.closeAllConnections();
      server.close();
    },
  };
}
