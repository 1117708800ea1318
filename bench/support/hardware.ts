import { arch, availableParallelism, cpus, loadavg, platform, totalmem } from "node:os";

/** The load is that of the last minute: above a fraction of the cores, something else is spoiling the figures. */
export function describeHardware(): string {
  const cores = `${availableParallelism()} cores of ${cpus()[0]?.model.trim() ?? "an unknown processor"}`;
  const memory = `${(totalmem() / 2 ** 30).toFixed(0)} GiB`;
  return `${cores}, ${memory}, ${platform()} ${arch()}, Node ${process.versions.node}, load ${loadavg()[0]?.toFixed(1)}`;
}
