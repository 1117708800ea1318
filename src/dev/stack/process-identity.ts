import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";

/** Tells a running process from any later one with the same pid, by when it started. Undefined once it has ended. */
export function processIdentity(pid: number): string | undefined {
  try {
    return process.platform === "linux" ? identityFromProc(pid) : identityFromPs(pid);
  } catch {
    return undefined;
  }
}

function identityFromProc(pid: number): string | undefined {
  const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
  // The name before these fields is in brackets and may hold anything.
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  const [state, startTicks] = [fields[0], fields[19]];
  if (state === "Z") return undefined;
  return `${readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim()} ${startTicks}`;
}

function identityFromPs(pid: number): string | undefined {
  const line = execFileSync("ps", ["-o", "state=,lstart=", "-p", String(pid)], {
    encoding: "utf8",
    env: { PATH: process.env.PATH, TZ: "UTC" },
  }).trim();
  return line.startsWith("Z") ? undefined : line.replace(/^\S+\s+/, "");
}
