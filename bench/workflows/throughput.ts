import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { alternate, median, medianRatio } from "../support/statistics.ts";
import { repeat } from "./deals.ts";
import { type Rig, startRig } from "./rig.ts";
import { IN_FLIGHT, playWhole, startSides } from "./sides.ts";
import { cpuUsers, type Usage, usageOf } from "./usage.ts";

const HISTORIES_READ = 50;

type Round = Usage & { workflowIds: string[] };

async function countEvents({ temporal }: Rig, rounds: Round[]): Promise<number[]> {
  const ids = rounds.flatMap(({ workflowIds }) => workflowIds);
  const sample = ids.filter((_, index) => index % Math.ceil(ids.length / HISTORIES_READ) === 0);
  return Promise.all(sample.map(async (id) => (await temporal.workflow.getHandle(id).describe()).historyLength));
}

async function run(bench: Bench): Promise<Figure[]> {
  const [dealsPerRound, rounds] = bench.isQuick ? [30, 1] : [240, 3];
  const rig = await startRig(bench);
  const { deal, empty, assertPaidOut } = await startSides(rig);
  const [deals = [], emptyRuns = []] = await alternate([deal, empty], rounds, async (side): Promise<Round> => {
    const workflowIds: string[] = [];
    const play = () => repeat(dealsPerRound, IN_FLIGHT, async () => workflowIds.push(await playWhole(side)));
    const usage = await usageOf(rig, play, side.worker);
    bench.progress(`${side === deal ? "deals" : "empty"}: ${formatNumber(dealsPerRound / usage.seconds)} a second`);
    return { ...usage, workflowIds };
  });
  const [events, emptyEvents] = [await countEvents(rig, deals), await countEvents(rig, emptyRuns)];
  const alone = await rig.temporal.workflow.getHandle(await playWhole(deal)).describe();
  await assertPaidOut();

  const rates = (side: Round[]) => side.map(({ seconds }) => dealsPerRound / seconds);
  const cpuOf = (side: Round[], user: (typeof cpuUsers)[number]) => side.map(({ cpu }) => cpu[user] / dealsPerRound);
  const cpuEach = (side: Round[], user: (typeof cpuUsers)[number]) => median(cpuOf(side, user));
  const cores = (side: Round[]) =>
    median(side.map(({ cpu, seconds }) => cpuUsers.reduce((total, user) => total + cpu[user], 0) / seconds / 1000));
  return [
    {
      name: "Whole deals a second, against the empty workflow",
      value: medianRatio(rates(deals), rates(emptyRuns)),
      unit: "×",
      target: { atLeast: 0.45 },
      detail: `${formatNumber(median(rates(deals)))} against ${formatNumber(median(rates(emptyRuns)))}`,
    },
    {
      name: "Worker CPU for a deal, against the empty workflow's",
      value: medianRatio(cpuOf(deals, "worker"), cpuOf(emptyRuns, "worker")),
      unit: "×",
      target: { atMost: 3 },
    },
    { name: "Cores busy", value: cores(deals), detail: `the empty workflow: ${formatNumber(cores(emptyRuns))}` },
    ...cpuUsers.map((user) => ({
      name: `CPU for a deal: ${user}`,
      value: cpuEach(deals, user),
      unit: " ms",
      detail: `the empty workflow: ${formatNumber(cpuEach(emptyRuns, user))}`,
    })),
    { name: "History events of a happy deal", value: alone.historyLength, target: { atMost: 70 } },
    {
      name: "History events under load, p50",
      value: median(events),
      detail: `at most ${Math.max(...events)}; the empty workflow: ${median(emptyEvents)}`,
    },
  ];
}

export const throughput: Part = { name: "deals", summary: "whole deals a second, against an empty workflow", run };
