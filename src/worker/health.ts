import { once } from "node:events";
import { createServer } from "node:http";

/** Serves /healthz and /readyz for a worker, and returns what closes the port. */
export async function serveWorkerHealth(
  address: { host: string; port: number },
  findTrouble: () => Promise<string | null>,
): Promise<() => Promise<void>> {
  async function answer(url: string | undefined): Promise<[status: number, detail?: string]> {
    if (url === "/healthz") return [200];
    if (url !== "/readyz") return [404, "A worker serves /healthz and /readyz."];
    const trouble = await findTrouble();
    return trouble ? [503, trouble] : [200];
  }
  const server = createServer(async (request, response) => {
    const [status, detail] = await answer(request.url);
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify({ ok: !detail, detail }));
  });
  await once(server.listen(address), "listening");
  return async () => server.close().closeAllConnections();
}
