import { spawnSync } from "node:child_process";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Service } from "../../src/dev/stack/child.ts";
import type { Lifetime } from "../../src/dev/stack/lifetime.ts";

const MAX_STARTS = 20;

/** Postgres's backends leave its process group, so they are found by their parent, which is stopped meanwhile. */
function killWithChildren(pid: number) {
  process.kill(pid, "SIGSTOP");
  const children = spawnSync("pgrep", ["-P", String(pid)], { encoding: "utf8" }).stdout?.match(/\d+/g) ?? [];
  for (const each of [...children.map(Number), pid]) process.kill(each, "SIGKILL");
}

/** A start keeps only the log before its own, and a problem's cause may be many starts back. */
function keepLog(dataDir: string, name: string) {
  const stem = join(dataDir, "logs", name);
  appendFileSync(`${stem}.earlier.log`, readFileSync(`${stem}.log`));
}

export type Context = { dataDir: string; lifetime: Lifetime; problems: string[] };

/** Keeps one process running, as a supervisor would. A death that the drill did not cause is a problem. */
export async function supervise<T extends Service>(context: Context, name: string, start: () => Promise<T>) {
  const { dataDir, lifetime, problems } = context;
  let running: T | undefined;
  let isUp = false;
  let isRetired = false;

  // A start fails while something that it needs is down.
  async function bringUp() {
    for (let starts = 1; !isUp; starts++) {
      try {
        running = await start();
        isUp = true;
      } catch (error) {
        if (starts === MAX_STARTS || lifetime.signal.aborted) throw error;
        await sleep(1000);
      }
    }
    lifetime.watch(
      running.stopped.catch(async (error) => {
        if (isUp) problems.push(error.message);
        isUp = false;
        await running.stop();
        keepLog(dataDir, name);
        if (!lifetime.signal.aborted && !isRetired) await lifetime.finish(bringUp());
      }),
    );
  }
  lifetime.onStop(() => running?.stop());
  await lifetime.finish(bringUp());

  function kill(): boolean {
    if (!isUp) return false;
    isUp = false;
    killWithChildren(Number.parseInt(readFileSync(join(dataDir, `${name}.pid`), "utf8"), 10));
    return true;
  }

  return {
    first: running,
    isUp: () => isUp,
    isRetired: () => isRetired,
    kill,
    killForGood(): boolean {
      isRetired ||= kill();
      return isRetired;
    },
  };
}

export type Supervised = Awaited<ReturnType<typeof supervise>>;
