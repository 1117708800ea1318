import { setTimeout as sleep } from "node:timers/promises";
import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { alternate, median, millisecondsOf, percentile } from "../support/statistics.ts";
import { repeat } from "./deals.ts";
import { startRig } from "./rig.ts";
import { type Command, commands, type Funded, type Side, startSides } from "./sides.ts";

/** Lets the step before finish what it does after its reply. */
const REST_MILLISECONDS = 50;
const PREPARED_AT_ONCE = 40;

type Timings = Record<Command, number>;

async function timeCommands({ send, finish }: Funded): Promise<Timings> {
  const timings = { markDelivered: 0, confirmDelivery: 0 };
  for (const command of commands) {
    await sleep(REST_MILLISECONDS);
    timings[command] = await millisecondsOf(() => send(command));
  }
  await finish();
  return timings;
}

async function run(bench: Bench): Promise<Figure[]> {
  const [warmUps, rounds] = bench.isQuick ? [5, 5] : [40, 20];
  const rig = await startRig(bench);
  const { deal, emptySteps, empty, assertPaidOut } = await startSides(rig);
  async function prepare({ openAndFund }: Side): Promise<Funded[]> {
    await repeat(warmUps, PREPARED_AT_ONCE, () => openAndFund().then(timeCommands));
    return repeat(rounds + 1, PREPARED_AT_ONCE, openAndFund);
  }
  const waiting = [await prepare(deal), await prepare(emptySteps), await prepare(empty)];
  const [deals = [], empties = [], emptyRuns = []] = await alternate(waiting, rounds, (side) =>
    timeCommands(side.pop() as Funded),
  );
  await assertPaidOut();

  function compare(name: string, side: Timings[], other: Timings[], chosen: readonly Command[] = commands): Figure {
    const [ours = [], theirs = []] = [side, other].map((each) =>
      each.flatMap((timings) => chosen.map((command) => timings[command])),
    );
    const at = (percent: number) =>
      `p${percent} ${formatNumber(percentile(ours, percent))} ms against ${formatNumber(percentile(theirs, percent))}`;
    return { name, value: median(ours) / median(theirs), unit: "×", detail: `${at(50)}, ${at(95)}` };
  }
  return [
    {
      ...compare("A command's reply, p50 against the same steps with no database", deals, empties),
      target: { atMost: 1.3 },
    },
    ...commands.map((command) => compare(`  ${command}`, deals, empties, [command])),
    compare("A command's reply, against the empty workflow's", deals, emptyRuns),
    compare("The same steps with no database, against the empty workflow's", empties, emptyRuns),
  ];
}

export const replies: Part = { name: "replies", summary: "a command's reply, against one with no database", run };
