import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import PQueue from "p-queue";
import { createActivities } from "../../../activities/index.ts";
import { callCommand, callOpen, type Target } from "../../../src/client/calls.ts";
import { HoldfastError } from "../../../src/common/errors.ts";
import { usdtVariables } from "../../../src/dev/ton/jettons/contracts.ts";
import { buildServer } from "../../../src/http/server/server.ts";
import { issueToken } from "../../../src/runtime/access/tokens.ts";
import { workflowIdOf } from "../../../src/runtime/temporal/names.ts";
import { startSystemWorkflows } from "../../../src/runtime/temporal/system-workflows.ts";
import { startProxy } from "../../drill/proxy.ts";
import { createWorld } from "../../support/world.ts";
import { createActivityFaults } from "../faults/activities.ts";
import { createOutages } from "../faults/database-outages.ts";
import { startFaultyNetwork } from "../faults/network.ts";
import { createFaultPlan, type Subject } from "../faults/plan.ts";
import { limitVariables, startApprover } from "./approver.ts";
import { startMiner } from "./miner.ts";

export type StageOptions = { seed: number; templateUrl: string; timeoutSeconds: number; counts: Map<string, number> };
export type Stage = Awaited<ReturnType<typeof openStage>>;
type Detour = (activity: string, run: () => Promise<unknown>, args: unknown[]) => Promise<unknown>;

const POLL_MILLISECONDS = 100;
const callerFaults = ["repeats a call", "sends a call twice at once"] as const;

/** A world with its system workflows running, a fault at every seam, and the means for a scenario to act in it. */
export async function openStage({ seed, templateUrl, timeoutSeconds, counts }: StageOptions) {
  const plan = createFaultPlan(seed, counts);
  /** By the id of a deal, stake, session or withdrawal, by wallet and by phone. */
  const subjects = new Map<string, Subject>();
  const detours = new Map<string, Detour>();
  /** What each workflow last heard. Scenarios pace themselves by it, and the model never sees it. */
  const views = new Map();
  const lastSteps = new Map();
  const ended = new Set<string>();
  const closing = new AbortController();
  const network = await startFaultyNetwork(plan, subjects);
  const withFaults = createActivityFaults(plan, () => Promise.race([miner.nextBlock(), miner.stopped]));

  async function around(activity: string, run: () => Promise<unknown>, args) {
    const id = activity === "sweepToTreasury" ? "sweep" : (args[0]?.id ?? args[0]?.subjectId ?? args[0]);
    const detour = detours.get(id);
    const work = detour ? () => detour(activity, run, args) : run;
    // The service chooses a session's id, so a stake's view has to say whose session it is.
    if (activity.endsWith("Session") && !subjects.has(id)) await until(`a scenario for ${id}`, () => subjects.has(id));
    const subject = subjects.get(id);
    const step = `${activity} ${args[1]?.updateId?.split("#")[0] ?? ""}`;
    const result = await (subject ? withFaults(subject, activity, step, work) : work());
    const view = result?.snapshot?.view;
    if (view) views.set(id, view);
    if (view) lastSteps.set(id, args[0]);
    if (result?.snapshot?.done) ended.add(id);
    if (view?.queueId && view.sessionId && subject && !subjects.has(view.sessionId)) {
      subjects.set(view.sessionId, { ...subject, label: `${subject.label.split(" ")[0]} session` });
    }
    return result;
  }

  async function until<T>(what: string, read: () => T | Promise<T>): Promise<NonNullable<T>> {
    const endsAt = Date.now() + timeoutSeconds * 1000;
    for (; Date.now() < endsAt; await sleep(POLL_MILLISECONDS, null, { signal: closing.signal })) {
      closing.signal.throwIfAborted();
      const value = await read();
      if (value) return value;
    }
    throw new Error(`Waited ${timeoutSeconds} s for ${what}`);
  }

  const through = (sandboxUrl: string) => Object.assign(network, { target: sandboxUrl }).url;
  // With its store in memory, a starved dev server has been seen to lose its namespace.
  const folder = await mkdtemp(join(tmpdir(), "holdfast-simulation-"));
  const temporalFile = join(folder, "temporal.db");
  const postgres = await startProxy(templateUrl);
  const outages = createOutages(postgres);
  // Not the time-skipping server, which can hang when a signal meets a timer. Scenarios have short deadlines instead.
  const world = await createWorld({
    server: "dev",
    temporalFile,
    templateUrl: postgres.url,
    through,
    around,
    env: { ...limitVariables, ...usdtVariables() },
  });
  const miner = startMiner(world.chain, network, closing.signal);
  const app = await buildServer({ ...world.services.core, env: world.env }, { apiToken: "api", adminToken: "admin" });
  await startSystemWorkflows(world.client, world.taskQueue, true);
  /** Closing waits for these, since one that retries on a closed connection would crash the process. */
  const calls = new PQueue();
  const caller = { temporal: world.client, taskQueue: world.taskQueue };

  /** As a careful backend: repeats a call that has no answer under the same key, and now and then one that has. */
  async function ask(target: Target, key: string, call: () => Promise<unknown>) {
    const once = () =>
      until(`an answer to ${key}`, () =>
        calls.add(call).then(
          (view) => ({ acknowledged: true, view }),
          (error) => {
            if (!(error instanceof HoldfastError)) throw error;
            return error.code === "UNAVAILABLE" ? null : { acknowledged: false, code: error.code };
          },
        ),
      );
    const fault = plan.decide(subjects.get(target.id), `call ${key}`, callerFaults);
    if (!fault) return once();
    plan.count(`caller: ${fault}`);
    const answers = fault === "repeats a call" ? [await once(), await once()] : await Promise.all([once(), once()]);
    if (answers[0].code !== answers[1].code) throw new Error(`${key} had two answers: ${JSON.stringify(answers)}`);
    return answers[0];
  }

  /**
   * As when Temporal dies under a command: its step commits, the workflow never hears of it, and the caller does not
   * repeat it. The workflow must be idle, so that nothing else wakes it.
   */
  async function commandUnheard({ type, id }: Target, name: string, argument: object) {
    const workflowId = workflowIdOf(type, id);
    const pending = () =>
      outages.avoid(() => world.rows`SELECT 1 FROM wakeups WHERE workflow_id = ${workflowId} AND due_at <= now()`);
    await until("its wake-ups to be sent", async () => (await pending()).length === 0);
    for (let block = 0; block < 3; block++) await miner.nextBlock();
    const { commandDeal, commandSession } = createActivities(world.services);
    const { status, version } = views.get(id);
    const { refusal } = await outages.avoid(() => {
      const step = { ...lastSteps.get(id), now: new Date().toISOString(), seen: { type, status, version } };
      return (type === "deal" ? commandDeal : commandSession)(step, { name, updateId: "unheard", argument });
    });
    plan.count(`caller: never repeats a call that its ${type} did not hear of`);
    return { acknowledged: !refusal };
  }

  async function http(method: "GET" | "POST" | "PUT", url: string, payload?: object) {
    const headers = { authorization: "Bearer api", "x-admin-token": "admin", "idempotency-key": "simulation" };
    const reply = await outages.avoid(() => app.inject({ method, url, payload, headers }));
    if (reply.statusCode >= 400) throw new Error(`${method} ${url} gave ${reply.body}`);
    return reply.json();
  }

  const operatorToken = await issueToken(world.db, "approver", { kind: "operator", role: "operator" });
  async function postAsOperator(url: string) {
    const request = {
      method: "POST",
      url,
      payload: { reason: "Simulation" },
      headers: { "x-admin-token": operatorToken },
    };
    return (await outages.avoid(() => app.inject(request))).statusCode;
  }
  const approver = startApprover({ http, plan, subjects, miner, until, postAsOperator, signal: closing.signal });

  async function during<T>(begin: string, end: string, work: () => Promise<T>) {
    await http("POST", `/admin/${begin}`, { reason: "Simulation" });
    await work();
    await http("POST", `/admin/${end}`, { reason: "Simulation" });
  }
  const pauses = new PQueue({ concurrency: 1 });

  return {
    ...{ seed, world, plan, subjects, detours, views, ended, network, miner, outages, until, http, commandUnheard },
    approver,
    open: (target: Target, input: object) => ask(target, "open", () => callOpen(caller, target, input)),
    command: (target: Target, name: string, argument: object, key: string) =>
      ask(target, key, () => callCommand(caller, target, { name, argument, key })),
    /** Waits until a field of the view has one of these values. */
    shows: (id: string, field: string, ...values: unknown[]) =>
      until(`${field} ${values.join(" or ")}`, () => values.includes(views.get(id)?.[field]) && views.get(id)).catch(
        (error) => Promise.reject(new Error(`${error.message}; the view is ${JSON.stringify(views.get(id))}`)),
      ),
    whileFrozen: (account: string, work: () => Promise<unknown>) =>
      during(`accounts/${account}/freeze`, `accounts/${account}/unfreeze`, work),
    /** One at a time, since a resume ends every pause. */
    whilePaused: (work: () => Promise<unknown>) => pauses.add(() => during("payments/pause", "payments/resume", work)),
    async close() {
      closing.abort();
      await Promise.allSettled([miner.stopped, approver.stopped, plan.stop(), app.close(), calls.onIdle()]);
      await world.close();
      await postgres.close();
      network.close();
      await rm(folder, { recursive: true, force: true });
    },
  };
}
