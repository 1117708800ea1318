import { randomUUID } from "node:crypto";
import { expect } from "vitest";
import { buildServer } from "../../src/http/server/server.ts";
import { matchmakingCheck } from "../../src/oversight/reconciliation/checks/matchmaking.ts";
import { createWorld, type WorldOptions } from "./world.ts";

export const STAKE = 5000;
export const MINUTE = 60;

let phonesIssued = 0;
let amountsIssued = 0;

/** A stake that no other test's player is waiting at. */
export const freshAmount = () => 10_000 + 100 * ++amountsIssued;

/** A world with the real HTTP interface in front, driven as a game's backend would drive it. */
export async function createArena(options?: WorldOptions) {
  const world = await createWorld(options);
  const app = await buildServer({ ...world.services.core, env: world.env }, { apiToken: "api", adminToken: "admin" });

  /** Gives the view, or the problem with its `code`. A path with no prefix is under /api/v1. */
  async function request(method, path: string, payload?: object, key?: string) {
    const isAdmin = path.startsWith("/admin");
    const token = isAdmin ? { "x-admin-token": "admin" } : { authorization: "Bearer api" };
    const headers = { ...token, ...(key && { "idempotency-key": key }) };
    return (await app.inject({ method, url: isAdmin ? path : `/api/v1${path}`, headers, payload })).json();
  }
  const get = (path: string) => request("GET", path);
  const post = (path: string, payload: object = {}, key?: string) => request("POST", path, payload, key);

  /** Waits for these fields of the view at `path`. */
  const shows = (path: string, wanted: object) =>
    world.until(async () => {
      const view = await get(path);
      return Object.entries(wanted).every(([field, value]) => view[field] === value) ? view : null;
    });

  async function newPlayer(prefix = "256772") {
    const phone = `${prefix}${String(++phonesIssued).padStart(6, "0")}`;
    const path = `/player/${phone}`;
    const { playerId } = await get(path);
    const player = {
      phone,
      id: playerId,
      accounts: { credit: `PLAYER_FEE_EXEMPT:${playerId}`, winnings: `PLAYER_WINNINGS:${playerId}` },
      profile: () => get(path),
      stake: (amount: number, { key = randomUUID(), source = undefined } = {}) =>
        post(`${path}/stake`, { amount, source }, key),
      requeue: (body = {}, key?: string) => post(`${path}/requeue`, body, key),
      withdraw: (amount: number, key = randomUUID()) => post(`${path}/withdraw`, { amount }, key),
      moved: () => world.momo.totals(phone),
      answers: (outcome) => world.momo.setOutcome(phone, outcome),
      /** Pays for a stake, and waits until it is queued or, if said so, matched. */
      async join(amount: number, status = "queued") {
        return shows(`/queue/${(await player.stake(amount)).queueId}`, { status });
      },
    };
    return player;
  }

  async function newMatch(amount = freshAmount(), prefix?: string) {
    const [first, second] = [await newPlayer(prefix), await newPlayer()];
    await first.join(amount);
    const { sessionId } = await second.join(amount, "matched");
    const path = `/sessions/${sessionId}`;
    const report = (result: object) => post(`${path}/result`, result);
    return { first, second, amount, sessionId, path, report, escrow: `ESCROW:match:${sessionId}` };
  }

  async function findings() {
    const found: object[] = [];
    const context = { db: world.db, signal: new AbortController().signal, note() {}, found: (one) => found.push(one) };
    await matchmakingCheck([]).run(context);
    return found;
  }

  return {
    ...world,
    app,
    get,
    post,
    shows,
    newPlayer,
    newMatch,
    findings,
    ugx: (account: string) => world.balance(account, "UGX"),
    /** A player with UGX 8,500 of winnings. */
    async newWinner(prefix?: string) {
      const { first, report } = await newMatch(STAKE, prefix);
      await report({ outcome: "win", winnerId: first.id });
      return first;
    },
    callback: (reference: string, payload: string | object = { status: "SUCCESSFUL" }) =>
      app.inject({ method: "PUT", url: `/momo/callback/${reference}`, payload }),
    /** Waits until the provider has been sent this payment, and its workflow has paused before asking again. */
    async requested(workflowId: string) {
      await world.until(async () => {
        const { events } = await world.client.workflow.getHandle(workflowId).fetchHistory();
        return events?.some((event) => event.activityTaskCompletedEventAttributes);
      });
    },
    /** Lets every workflow hear its news, and then moves Temporal's clock. */
    async skip(seconds: number) {
      await world.pump();
      await world.until(async () => (await world.rows`SELECT 1 FROM open_workflows WHERE run_id IS NULL`).length === 0);
      await world.temporal.sleep(seconds * 1000);
    },
    /** The result of a workflow, once it has ended. */
    async result(workflowId: string) {
      await world.pump();
      const handle = world.client.workflow.getHandle(workflowId);
      await world.until(async () => (await handle.describe()).status.name !== "RUNNING");
      return handle.result();
    },
    notices: async (field: string, id: string) =>
      (await world.rows`SELECT type FROM notification_outbox WHERE data->>${field} = ${id} ORDER BY seq`).map(
        ({ type }) => type,
      ),
    expectSoundBooks: async () => expect(await findings()).toEqual([]),
    async close() {
      await app.close();
      await world.close();
    },
  };
}

export type Arena = Awaited<ReturnType<typeof createArena>>;
