// Runs one check in a process of its own, so that the peak of its memory is the check's, and prints a `CheckCost`.
import assert from "node:assert";
import { pino } from "pino";
import { type Database, openDatabase } from "../../src/db/pool.ts";
import { allChecks, type CheckServices, workflowChecks } from "../../src/oversight/reconciliation/all-checks.ts";
import { planRun } from "../../src/oversight/reconciliation/incremental/checkpoint.ts";
import { runChecks } from "../../src/oversight/reconciliation/run.ts";
import { connectTemporal } from "../../src/runtime/temporal/connection.ts";
import { millisecondsOf } from "../support/statistics.ts";
import { COMMISSION, LAST_LT, TREASURY } from "./finished-deals.ts";

export type CheckName = keyof typeof checks;
export type CheckCost = { seconds: number; peakMebibytes: number; calls: number };

const runOn = (db: Database) => ({ db, log: pino({ level: "silent" }), signal: new AbortController().signal });

/** Each gives how many calls it made. */
const checks = {
  /** Stores no checkpoint, so that every round has the same work. The chain is a table of what the deals left. */
  async reconciliation(db: Database, deals: string) {
    let calls = 0;
    const stateOf = (address: string) =>
      address === TREASURY
        ? { lastLt: BigInt(deals), balanceNano: BigInt(deals) * COMMISSION }
        : { lastLt: LAST_LT, balanceNano: 0n };
    const chain = {
      async head() {
        calls += 1;
        return { seqno: 1, time: new Date() };
      },
      async accountStates(addresses: string[]) {
        calls += 1;
        return new Map(addresses.map((address) => [address, stateOf(address)]));
      },
    };
    const services = { core: {}, ton: { chain }, matchmaking: { providers: { all: [] } } } as unknown as CheckServices;
    const { scope } = await planRun(db, "incremental");
    assert(scope, "There is no checkpoint");
    const ofBooks = allChecks(services).filter(({ name }) => name !== "workflows");
    const { findings } = await runChecks({ ...runOn(db), scope: { ...scope, slots: [] } }, ofBooks);
    assert.deepEqual(findings, []);
    return calls;
  },

  async workflows(db: Database, address: string) {
    const { client, close } = await connectTemporal({ connectionOptions: { address }, namespace: "default" });
    let calls = 0;
    const { workflowService } = client;
    const list = workflowService.listWorkflowExecutions.bind(workflowService);
    workflowService.listWorkflowExecutions = ((request: Parameters<typeof list>[0]) => {
      calls += 1;
      return list(request);
    }) as typeof list;
    const services = { core: { temporal: client, taskQueue: "bench" }, ton: null } as CheckServices;
    const { findings } = await runChecks(runOn(db), workflowChecks(services)).finally(close);
    assert.deepEqual(findings, []);
    return calls;
  },
};

const [name, argument = ""] = process.argv.slice(2);
const db = await openDatabase({ databaseUrl: process.env.DATABASE_URL ?? "" });
let calls = 0;
const milliseconds = await millisecondsOf(async () => {
  calls = await checks[name as CheckName](db, argument);
}).finally(() => db.end());
const cost: CheckCost = { seconds: milliseconds / 1000, peakMebibytes: process.resourceUsage().maxRSS / 1024, calls };
console.log(JSON.stringify(cost));
