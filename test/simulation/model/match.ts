import { type Answered, explain, show } from "./explain.ts";

/** The rules of matchmaking, written a second time, for a few players at one stake. Nothing comes from `src`. */

const SMALLEST_WITHDRAWAL = 1000n;

export type Table = { players: string[]; stake: bigint; fee: bigint; taxPercent: bigint };
export type Source = "deposit" | "credit" | "winnings";
export type Result = { outcome: "win" | "forfeit" | "draw" | "cancel"; winner?: string };
/** A session is named by either of its entries. */
export type MatchEvent = Answered &
  (
    | { type: "stake"; entry: string; player: string; source: Source }
    | { type: "paid" | "declined" | "cancel" | "expiry" | "start" | "sessionDeadline"; entry: string }
    | ({ type: "result"; entry: string } & Result)
    | { type: "withdraw"; player: string; amount: bigint; arrives: boolean }
  );

export type Holdings = { collected: bigint; disbursed: bigint; credit: bigint; winnings: bigint };
type Entry = { player: string; phase: "paying" | "queued" | "playing" | "over"; rival?: string; result?: string };
type State = Table & {
  holdings: Record<string, Holdings>;
  entries: Record<string, Entry>;
  platform: bigint;
  paths: string[];
};

function reach(state: State, path: string) {
  state.paths = [...new Set([...state.paths, path])].sort();
}

function join(state: State, name: string) {
  const rival = Object.keys(state.entries).find((other) => state.entries[other].phase === "queued");
  Object.assign(state.entries[name], { phase: rival ? "playing" : "queued", rival });
  if (rival) Object.assign(state.entries[rival], { phase: "playing", rival: name });
}

function leave(state: State, entry: Entry, why: string) {
  if (entry.phase !== "paying" && entry.phase !== "queued") return;
  if (entry.phase === "queued") state.holdings[entry.player].credit += state.stake;
  reach(state, `${why} while ${entry.phase}`);
  entry.phase = "over";
}

function stake(state: State, name: string, player: string, source: Source): boolean {
  const holdings = state.holdings[player];
  if (Object.values(state.entries).some((entry) => entry.player === player && entry.phase !== "over")) return false;
  const isAllowed = {
    deposit: holdings.credit < state.stake,
    credit: holdings.credit >= state.stake,
    winnings: holdings.winnings >= state.stake + state.fee,
  };
  if (!isAllowed[source]) {
    reach(state, `stake from ${source} refused`);
    return false;
  }
  reach(state, `stake from ${source}`);
  state.entries[name] = { player, phase: "paying" };
  if (source === "credit") holdings.credit -= state.stake;
  if (source === "winnings") {
    holdings.winnings -= state.stake + state.fee;
    state.platform += state.fee;
  }
  if (source !== "deposit") join(state, name);
  return true;
}

function paid(state: State, name: string) {
  const { player, phase } = state.entries[name];
  state.holdings[player].collected += state.stake + state.fee;
  state.platform += state.fee;
  if (phase === "paying") return join(state, name);
  state.holdings[player].credit += state.stake;
  reach(state, "late payment became credit");
}

function finish(state: State, entry: Entry, outcome: string, winner?: string): boolean {
  const result = `${outcome} ${winner}`;
  if (entry.phase !== "playing" || !entry.rival) return entry.result === result;
  const pair = [entry, state.entries[entry.rival]];
  if (winner && !pair.some(({ player }) => player === winner)) return false;
  for (const each of pair) Object.assign(each, { phase: "over", result });
  reach(state, `session ended by ${outcome}`);
  if (winner) {
    const tax = (2n * state.stake * state.taxPercent) / 100n;
    state.platform += tax;
    state.holdings[winner].winnings += 2n * state.stake - tax;
  } else for (const { player } of pair) state.holdings[player].credit += state.stake;
  return true;
}

function withdraw(state: State, holdings: Holdings, amount: bigint, arrives: boolean): boolean {
  const isAllowed = amount >= SMALLEST_WITHDRAWAL && amount <= holdings.winnings;
  reach(state, isAllowed ? `withdrawal ${arrives ? "paid" : "failed"}` : "withdrawal refused");
  if (isAllowed && arrives) {
    holdings.winnings -= amount;
    holdings.disbursed += amount;
  }
  return isAllowed;
}

function rules(state: State, event: MatchEvent): boolean {
  if (event.type === "stake") return event.acknowledged === stake(state, event.entry, event.player, event.source);
  if (event.type === "withdraw") {
    return event.acknowledged === withdraw(state, state.holdings[event.player], event.amount, event.arrives);
  }
  const entry = state.entries[event.entry];
  if (!entry) return false;
  switch (event.type) {
    case "result":
      return event.acknowledged === finish(state, entry, event.outcome, event.winner);
    case "start":
      // After the end a start changes nothing, whatever its answer.
      return entry.phase === "over" || event.acknowledged === (entry.phase === "playing");
    case "cancel":
      if (entry.rival) return !event.acknowledged;
      if (entry.phase === "over") return true;
      leave(state, entry, "cancelled");
      return event.acknowledged === true;
    case "paid":
      paid(state, event.entry);
      return true;
    case "sessionDeadline":
      finish(state, entry, "deadline");
      return true;
    default:
      leave(state, entry, event.type === "expiry" ? "expired" : "declined");
      return true;
  }
}

/** What the provider must have moved for each player, and what Holdfast must still hold for them and for the platform. */
export function matchOutcomes(table: Table, steps: MatchEvent[][]) {
  const empty = () => ({ collected: 0n, disbursed: 0n, credit: 0n, winnings: 0n });
  const holdings = Object.fromEntries(table.players.map((player) => [player, empty()]));
  const outcomes = explain<State, MatchEvent>(
    { ...table, holdings, entries: {}, platform: 0n, paths: [] },
    steps,
    rules,
  )
    .filter(({ entries }) => Object.values(entries).every(({ phase }) => phase === "over"))
    .map(({ holdings, platform, paths }) => ({ holdings, platform, paths }));
  return [...new Map(outcomes.map((outcome) => [show(outcome), outcome])).values()];
}
