import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Service, startChild } from "./stack/child.ts";
import { freePort, LOOPBACK, retryOnTakenPort } from "./stack/ports.ts";

const entry = fileURLToPath(new URL(`./simulator-main${extname(import.meta.url)}`, import.meta.url));

/** Runs the simulators in a process of their own, because the TON emulator blocks the thread that it is on. */
export function startSimulatorProcess(options: {
  dataDir: string;
  preferredPort: number;
  signal: AbortSignal;
}): Promise<Service & { url: string }> {
  const { dataDir, preferredPort, signal } = options;
  return retryOnTakenPort(async () => {
    const port = await freePort(preferredPort);
    const args = [entry, join(dataDir, "sandbox"), String(port)];
    const child = { name: "Sandbox", command: process.execPath, args, stopSignal: "SIGTERM", dataDir, signal } as const;
    return { ...(await startChild(child, /^Listening on /m)), url: `http://${LOOPBACK}:${port}` };
  });
}
