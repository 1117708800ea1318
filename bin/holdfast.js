#!/usr/bin/env node
// The service needs Node 24. On an older one, this runs itself again under the Node of the `node` dependency.
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { constants } from "node:os";
import { fileURLToPath } from "node:url";

const LEAST_NODE = 24;
const main = new URL("../dist/src/cli/main.js", import.meta.url);

function fail(message) {
  console.error(`holdfast: ${message}`);
  process.exit(1);
}

function findOwnNode() {
  try {
    return createRequire(import.meta.url).resolve("node/bin/node");
  } catch {
    return fail(
      `This needs Node ${LEAST_NODE}, not ${process.version}, and the copy that comes with it was not installed. ` +
        'Upgrade Node, or run "npm rebuild node --ignore-scripts=false".',
    );
  }
}

function runUnder(node) {
  const child = spawn(node, [fileURLToPath(import.meta.url), ...process.argv.slice(2)], {
    env: { ...process.env, HOLDFAST_LAUNCHER_PID: String(process.pid) },
    stdio: ["inherit", "inherit", "inherit", "ipc"],
  });
  const signals = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
  for (const signal of signals) process.on(signal, () => child.kill(signal));
  child.on("error", (error) => fail(`Cannot run ${node}: ${error.message}`));
  child.on("exit", (code, signal) => {
    process.exitCode = code ?? 128 + constants.signals[signal];
    for (const name of signals) process.removeAllListeners(name);
    if (signal) process.kill(process.pid, signal);
  });
}

/** SIGKILL cannot be passed on, but it closes the channel. */
function stopWithLauncher() {
  const stop = () => process.kill(process.pid, "SIGTERM");
  if (!process.connected) stop();
  process.once("disconnect", stop);
  process.channel?.unref();
}

if (!existsSync(main)) fail('This copy has not been built. Run "npm run build" in it.');
const isRelaunched = process.env.HOLDFAST_LAUNCHER_PID !== undefined;
delete process.env.HOLDFAST_LAUNCHER_PID;
if (isRelaunched) stopWithLauncher();
if (isRelaunched || Number.parseInt(process.versions.node, 10) >= LEAST_NODE) await import(main);
else runUnder(findOwnNode());
