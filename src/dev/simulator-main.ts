import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { startSandbox } from "./sandbox.ts";

const [dataDir = "", port] = process.argv.slice(2);
try {
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  const sandbox = await startSandbox({ dataDir, port: Number(port) });
  const stopRequested = once(process, "SIGTERM");
  console.log(`Listening on ${sandbox.url}`);
  await stopRequested;
  await sandbox.close();
  process.exit(0);
} catch (error) {
  // The stack shows the log's last lines, so the cause goes last.
  console.error(error);
  console.error(String(error));
  process.exit(1);
}
