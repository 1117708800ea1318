import { type Figure, formatNumber } from "../support/figures.ts";
import type { Bench, Part } from "../support/part.ts";
import { mentions, postgresProxy } from "../support/postgres-proxy.ts";
import { alternate, median, medianRatio, millisecondsOf } from "../support/statistics.ts";
import { repeat } from "./deals.ts";
import { startRig } from "./rig.ts";
import { IN_FLIGHT, playWhole, startSides } from "./sides.ts";

const ADDED_MILLISECONDS = 2;

async function run(bench: Bench): Promise<Figure[]> {
  const [dealsPerRound, rounds] = bench.isQuick ? [15, 1] : [120, 3];
  const proxy = postgresProxy(bench.defer);
  const rig = await startRig(bench, { through: proxy.through });
  const { deal, assertPaidOut } = await startSides(rig);
  const [near = [], far = []] = await alternate([0, ADDED_MILLISECONDS], rounds, async (delayMilliseconds) => {
    proxy.delayMilliseconds = delayMilliseconds;
    const play = () => repeat(dealsPerRound, IN_FLIGHT, () => playWhole(deal));
    let transactions: Awaited<ReturnType<typeof proxy.record>> = [];
    const milliseconds = await millisecondsOf(async () => {
      transactions = await proxy.record(play);
    });
    const rate = (1000 * dealsPerRound) / milliseconds;
    bench.progress(`${delayMilliseconds} ms added: ${formatNumber(rate)} a second`);
    return { rate, transactions };
  });
  await assertPaidOut();

  const [nearRates = [], farRates = []] = [near, far].map((side) => side.map(({ rate }) => rate));
  const transactions = near.flatMap((round) => round.transactions);
  const commands = transactions.filter((each) => mentions(each, "INSERT INTO command_outcomes"));
  const tripsOf = (movesMoney: boolean) =>
    median(commands.filter((each) => mentions(each, "ledger_write") === movesMoney).map(({ length }) => length));
  const perDeal = (count: number) => count / (rounds * dealsPerRound);
  return [
    {
      name: "Round trips for a command that moves money, p50",
      value: tripsOf(true),
      target: { atMost: 4 },
      detail: `one that moves none: ${tripsOf(false)}`,
    },
    {
      name: "Round trips for a whole deal, the worker's loops included",
      value: perDeal(transactions.flat().length),
      detail: `${formatNumber(perDeal(transactions.flat(2).length))} statements`,
    },
    {
      name: `Deals a second with ${ADDED_MILLISECONDS} ms added to each, against none`,
      value: medianRatio(farRates, nearRates),
      unit: "×",
      target: { atLeast: 0.8 },
      detail: `${formatNumber(median(farRates))} against ${formatNumber(median(nearRates))}`,
    },
  ];
}

export const roundTrips: Part = { name: "round-trips", summary: "how much a deal waits for a distant Postgres", run };
