import { readdirSync, readFileSync } from "node:fs";
import { sql } from "slonik";
import { z } from "zod";
import type { Rig } from "./rig.ts";

/** What processes have used, by Linux's /proc. Elsewhere, and for a Postgres on another machine, it is NaN. */

const TICK_MILLISECONDS = 10;

function readProc(pid: number | string, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

function statOf(pid: number | string) {
  const [, name, rest = ""] = /\((.*)\) (.*)/.exec(readProc(pid, "stat")) ?? [];
  const fields = rest.split(" ").map(Number);
  // Its own time and that of its children who have ended, each as user and system.
  const ticks = name ? fields.slice(11, 15).reduce((total, each) => total + each) : Number.NaN;
  return { name, parent: fields[1], cpuMilliseconds: ticks * TICK_MILLISECONDS };
}

export async function cpuMillisecondsOf(rig: Rig, name: string): Promise<number> {
  return statOf(await rig.pidOf(name)).cpuMilliseconds;
}

function withChildren(pid: number): number {
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .map(statOf)
    .filter(({ parent }) => parent === pid)
    .reduce((total, child) => total + child.cpuMilliseconds, statOf(pid).cpuMilliseconds);
}

async function postgresCpuMilliseconds({ db }: Rig): Promise<number> {
  const backend = statOf(await db.oneFirst(sql.type(z.object({ pid: z.int() }))`SELECT pg_backend_pid() AS pid`));
  return backend.name === "postgres" && backend.parent ? withChildren(backend.parent) : Number.NaN;
}

async function temporalCpuMilliseconds({ temporalProcesses, pidOf }: Rig): Promise<number> {
  const pids = await Promise.all(temporalProcesses.map(pidOf));
  return pids.reduce((total, pid) => total + withChildren(pid), 0);
}

export const cpuUsers = ["worker", "Temporal", "Postgres", "simulators", "client"] as const;
export type CpuMilliseconds = Record<(typeof cpuUsers)[number], number>;

async function readCpu(rig: Rig, worker: string): Promise<CpuMilliseconds> {
  return {
    worker: await cpuMillisecondsOf(rig, worker),
    Temporal: await temporalCpuMilliseconds(rig),
    Postgres: await postgresCpuMilliseconds(rig),
    simulators: await cpuMillisecondsOf(rig, "sandbox"),
    client: statOf(process.pid).cpuMilliseconds,
  };
}

export type Usage = { seconds: number; cpu: CpuMilliseconds };

export async function usageOf(rig: Rig, work: () => Promise<unknown>, worker = "worker"): Promise<Usage> {
  const before = await readCpu(rig, worker);
  const startedAt = performance.now();
  await work();
  const seconds = (performance.now() - startedAt) / 1000;
  const cpu = await readCpu(rig, worker);
  for (const user of cpuUsers) cpu[user] -= before[user];
  return { seconds, cpu };
}

export async function workerMemory(rig: Rig): Promise<{ residentMebibytes: number; peakMebibytes: number }> {
  const status = readProc(await rig.pidOf("worker"), "status");
  const mebibytes = (field: string) => Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)?.[1]) / 1024;
  return { residentMebibytes: mebibytes("VmRSS"), peakMebibytes: mebibytes("VmHWM") };
}
