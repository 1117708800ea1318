import { spawn } from "node:child_process";
import { once } from "node:events";

/**
 * Runs a command if this process dies, even by `kill -9`, before it has called the returned function.
 * A shell blocks on a pipe from us, and the system closes that pipe however we end.
 */
export function runIfKilled(...command: string[]): () => Promise<void> {
  const guard = spawn("/bin/sh", ["-c", 'read line || "$@"', "holdfast-guard", ...command], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  const exited = once(guard, "exit").catch(() => {});
  return async () => {
    guard.kill("SIGKILL");
    await exited;
  };
}
