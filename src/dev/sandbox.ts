import { type FastifyError, fastify } from "fastify";
import { errorStatuses, HoldfastError } from "../common/errors.ts";
import { momoSimulators } from "./momo/plugin.ts";
import { tonSimulator } from "./ton/plugin.ts";

export type SandboxOptions = {
  /** Without it, the state is kept in memory. */
  dataDir?: string | undefined;
  /** Zero, the default, takes any free port. */
  port?: number | undefined;
  autoMine?: boolean | undefined;
};

export type Sandbox = { url: string; close(): Promise<void> };

/** TON Center takes a thousand addresses in one URL. */
const MAX_HEADER_BYTES = 1024 * 1024;

/** One server on loopback that stands in for the outside services. */
export async function startSandbox({ dataDir, port = 0, autoMine = true }: SandboxOptions = {}): Promise<Sandbox> {
  const app = fastify({
    logger: { level: "error", stream: process.stderr },
    http: { maxHeaderSize: MAX_HEADER_BYTES },
    routerOptions: { maxParamLength: 4096 },
    forceCloseConnections: true,
  });
  app.setErrorHandler<FastifyError>((error, request, reply) => {
    const status = error instanceof HoldfastError ? errorStatuses[error.code] : (error.statusCode ?? 500);
    if (status >= 500) request.log.error(error);
    const otherCode = status >= 500 ? "UNAVAILABLE" : "INVALID_INPUT";
    const code = error instanceof HoldfastError ? error.code : otherCode;
    return reply.code(status).type("application/problem+json").send({ status, code, detail: error.message });
  });
  try {
    await app.register(tonSimulator, { dataDir, autoMine });
    await app.register(momoSimulators, { dataDir });
    return { url: await app.listen({ host: "127.0.0.1", port }), close: () => app.close() };
  } catch (error) {
    await app.close();
    throw error;
  }
}
