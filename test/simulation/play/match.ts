import { isDeepStrictEqual } from "node:util";
import { createMatchmakingActivities } from "../../../activities/matchmaking.ts";
import { matchmakingSettings } from "../../../src/settings/matchmaking.ts";
import type { Dice } from "../dice.ts";
import type { Subject } from "../faults/plan.ts";
import { show } from "../model/explain.ts";
import { type MatchEvent, matchOutcomes, type Result, type Source } from "../model/match.ts";
import type { Stage } from "./stage.ts";

const players = ["ann", "ben", "cat"];
/** No deadline passes unless a scenario shortens it, however slow the machine. */
const longDeadlines = {
  STAKE_PAYMENT_SECONDS: "86400",
  QUEUE_EXPIRY_SECONDS: "86400",
  SESSION_START_SECONDS: "86400",
};

export type MatchPlay = ReturnType<typeof createMatchPlay>;

/** Players at a stake that no other scenario uses. An entry's name is its player's and a number, such as `ann1`. */
export function createMatchPlay(stage: Stage, subject: Subject, dice: Dice, index: number) {
  const table = {
    players,
    stake: BigInt(5000 + 50 * index + dice.below(50)),
    fee: dice.pick([1000n, 1000n, 0n, 333n]),
    taxPercent: dice.pick([15n, 15n, 0n, 7n]),
  };
  const steps: MatchEvent[][] = [];
  const playerIds = new Map<string, string>();
  let calls = 0;

  // Ann and Ben take all four pairs of providers in turn, and Cat is never at Ann's.
  const isAtMtn = { ann: index % 2 === 1, ben: index % 4 < 2, cat: index % 2 === 0 };
  const phoneOf = (player: string) =>
    `256${isAtMtn[player] ? 77 : 75}${players.indexOf(player)}${String(index).padStart(6, "0")}`;
  const playerOf = (entry: string) => entry.slice(0, 3);
  const claim = (id: string, name: string) => stage.subjects.set(id, { ...subject, label: `${subject.label} ${name}` });
  for (const player of players) claim(phoneOf(player), player);

  /** As a worker with these settings would open it: they are fixed on a stake when it is made. */
  function openWith(id: string, variables: object) {
    const money = { COMMISSION_FLAT: String(table.fee), PAYOUT_TAX_PERCENT: String(table.taxPercent) };
    const settings = matchmakingSettings.parse({ ...longDeadlines, ...money, ...variables });
    const { openStake } = createMatchmakingActivities({ ...stage.world.services.matchmaking, settings });
    stage.detours.set(id, (activity, run, [step, input]) =>
      activity === "openStake" ? openStake(step, input) : run(),
    );
  }

  async function tellSession(entry: string, name: string, argument: object, send = stage.command) {
    const target = { type: "matchSession", id: await match.sessionOf(entry) } as const;
    return (await send(target, name, argument, `${name}-${calls++}`)).acknowledged;
  }

  const match = {
    ...{ table, dice, stage, phoneOf, playerIds },
    choices: { table, steps },
    reaches: (entry: string, ...statuses: string[]) => stage.shows(dice.uuid(entry), "status", ...statuses),
    sessionOf: async (entry: string): Promise<string> => (await match.reaches(entry, "matched")).sessionId,
    hasEnded: (entry: string) => stage.ended.has(dice.uuid(entry)),
    answers: (player: string, outcome) => stage.world.momo.setOutcome(phoneOf(player), outcome),

    async stake(entry: string, source: Source = "deposit", settings = {}): Promise<MatchEvent> {
      const [id, player] = [dice.uuid(entry), playerOf(entry)];
      claim(id, entry);
      openWith(id, settings);
      const input = { queueId: id, phone: phoneOf(player), amount: table.stake, source };
      const { acknowledged, view } = await stage.open({ type: "stake", id }, input);
      if (view) playerIds.set(player, view.playerId);
      return { type: "stake", entry, player, source, acknowledged };
    },

    async cancel(entry: string): Promise<MatchEvent> {
      const target = { type: "stake", id: dice.uuid(entry) } as const;
      const { acknowledged } = await stage.command(target, "cancel", {}, `cancel-${calls++}`);
      return { type: "cancel", entry, acknowledged };
    },

    start: async (entry: string): Promise<MatchEvent> => ({
      ...{ type: "start", entry },
      acknowledged: await tellSession(entry, "start", {}),
    }),

    async report(entry: string, { outcome, winner }: Result, send = stage.command): Promise<MatchEvent> {
      const acknowledged = await tellSession(entry, "reportResult", { outcome, winnerId: playerIds.get(winner) }, send);
      return { type: "result", entry, outcome, winner, acknowledged };
    },

    /** Waits for the withdrawal's end, and for `meanwhile` before that. */
    async withdraw(player: string, amount: bigint, arrives = true, meanwhile?): Promise<MatchEvent> {
      const name = `withdrawal${calls++}`;
      const id = dice.uuid(name);
      claim(id, name);
      const input = { withdrawalId: id, phone: phoneOf(player), amount };
      const { acknowledged } = await stage.open({ type: "withdrawal", id }, input);
      await meanwhile?.(id);
      if (acknowledged) await stage.shows(id, "status", "completed", "failed");
      return { type: "withdraw", player, amount, arrives, acknowledged };
    },

    /** Writes down events that race, or a single one. Gives whether each was acknowledged. */
    async step(...racing: (MatchEvent | Promise<MatchEvent>)[]) {
      const events = await Promise.all(racing);
      steps.push(events);
      matchOutcomes(table, steps);
      return events.map((event) => event.acknowledged);
    },

    /** Gives the outcome that the model allows, and that the provider and the players' profiles show. */
    async audit() {
      const holdings = {};
      for (const player of players) {
        const { feeExempt, winnings } = await stage.http("GET", `/api/v1/player/${phoneOf(player)}`);
        const moved = await stage.world.momo.totals(phoneOf(player));
        holdings[player] = { ...moved, credit: BigInt(feeExempt), winnings: BigInt(winnings) };
      }
      const allowed = matchOutcomes(table, steps);
      const outcome = allowed.find((one) => isDeepStrictEqual(one.holdings, holdings));
      if (!outcome) throw new Error(`The players have ${show(holdings)}. The model allows ${show(allowed)}`);
      return outcome;
    },
  };
  return match;
}
