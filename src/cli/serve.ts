import { Command } from "commander";
import { listenForStop, runUntilStopped } from "./process.ts";

export const serveCommand = new Command("serve").description("run the HTTP server; SIGTERM drains").action(async () => {
  const { commandContext } = await import("./environment.ts");
  const { startHttpServer } = await import("../http/start.ts");
  const { env, log } = commandContext();
  const stopRequested = listenForStop();
  await runUntilStopped(await startHttpServer(env, log), stopRequested, log);
});
