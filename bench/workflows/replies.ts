import { setTimeout as sleep } from "node:timers/promises";
import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { alternate, median, millisecondsOf, percentile } from "../support/statistics.ts";
import { repeat } from "./deals.ts";
import { startRig } from "./rig.ts";
import { type Command, commands, type Side, startSides } from "./sides.ts";

/** Lets the step before finish what it does after its reply. */
const REST_MILLISECONDS = 50;

type Timings = Record<Command, number>;

async function timeCommands(side: Side, funded: Awaited<ReturnType<Side["openAndFund"]>> | undefined) {
  const { send, finish } = funded ?? (await side.openAndFund());
  const timings: Timings = { markDelivered: 0, confirmDelivery: 0 };
  for (const command of commands) {
    await sleep(REST_MILLISECONDS);
    timings[command] = await millisecondsOf(() => send(command));
  }
  await finish();
  return timings;
}

async function run(bench: Bench): Promise<Figure[]> {
  const [warmUps, rounds] = bench.isQuick ? [5, 10] : [200, 60];
  const rig = await startRig(bench);
  const { deal, floor, assertPaidOut } = await startSides(rig);
  const ready = new Map<Side, Awaited<ReturnType<Side["openAndFund"]>>[]>();
  for (const side of [deal, floor]) {
    await repeat(warmUps, 40, () => timeCommands(side, undefined));
    ready.set(side, await repeat(rounds + 1, 40, side.openAndFund));
  }
  const [deals = [], floors = []] = await alternate([deal, floor], rounds, (side) =>
    timeCommands(side, ready.get(side)?.pop()),
  );
  await assertPaidOut();

  function compare(name: string, chosen: readonly Command[]): Figure {
    const [ours = [], theirs = []] = [deals, floors].map((side) =>
      side.flatMap((timings) => chosen.map((command) => timings[command])),
    );
    const at = (percent: number) =>
      `p${percent} ${formatNumber(percentile(ours, percent))} ms against ${formatNumber(percentile(theirs, percent))}`;
    return { name, value: median(ours) / median(theirs), unit: "×", detail: `${at(50)}, ${at(95)}` };
  }
  return [
    { ...compare("A command's reply, p50 against the floor's", commands), target: { atMost: 1.5 } },
    ...commands.map((command) => compare(`  ${command}`, [command])),
  ];
}

export const replies: Part = { name: "replies", summary: "a command's reply, against an empty workflow's", run };
