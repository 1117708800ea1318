import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import pg from "pg";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { freePort } from "../../src/dev/stack/ports.ts";
import { processIdentity } from "../../src/dev/stack/process-identity.ts";
import { connectTemporal, temporalSettings } from "../../src/runtime/temporal/connection.ts";
import { runHoldfast, type Stack, startStack, temporaryFolder } from "../support/stack.ts";

const home = temporaryFolder();
const dataDir = join(home, ".holdfast");
const endpointsFile = join(dataDir, "endpoints.json");
const pidOf = (name) => Number.parseInt(readFileSync(join(dataDir, `${name}.pid`), "utf8"), 10);
const running = (pids) => pids.filter((pid) => processIdentity(pid) !== undefined);
let stack: Stack;

function childrenOf(pid): number[] {
  if (process.platform !== "linux") return execFileSync("pgrep", ["-P", pid]).toString().trim().split("\n").map(Number);
  return readdirSync("/proc")
    .map(Number)
    .filter((candidate) => {
      try {
        return readFileSync(`/proc/${candidate}/status`, "utf8").includes(`\nPPid:\t${pid}\n`);
      } catch {
        return false;
      }
    });
}

const descendantsOf = (pid) => childrenOf(pid).flatMap((child) => [child, ...descendantsOf(child)]);

async function query(text) {
  const client = new pg.Client(stack.endpoints.database);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

async function withTemporal(work) {
  const { client, close } = await connectTemporal(temporalSettings(stack.endpoints.env));
  return work(client).finally(close);
}

const chainHead = async () => (await (await fetch(`${stack.endpoints.sandbox}/ton/stats`)).json()).head;
const secretsOf = ({ endpoints }) => [endpoints.apiToken, endpoints.adminToken, endpoints.env.TON_MNEMONIC];

/** Leaves a mark in each store, and returns the check that a later stack still has them all. */
async function leaveMarks(name) {
  await query(`CREATE TABLE ${name} AS SELECT 1 AS mark`);
  await withTemporal((client) => client.workflow.start("mark", { workflowId: name, taskQueue: "unserved" }));
  const blocks = { method: "POST", headers: { "content-type": "application/json" }, body: '{"count":200}' };
  await fetch(`${stack.endpoints.sandbox}/ton/blocks`, blocks);
  const [head, secrets] = [await chainHead(), secretsOf(stack)];
  expect(head).toBeGreaterThanOrEqual(200);
  return async () => {
    expect(await query(`SELECT mark FROM ${name}`)).toEqual([{ mark: 1 }]);
    expect((await withTemporal((client) => client.workflow.getHandle(name).describe())).type).toBe("mark");
    expect(await chainHead()).toBeGreaterThanOrEqual(head);
    expect(secretsOf(stack)).toEqual(secrets);
  };
}

afterAll(async () => {
  await stack?.stop();
  rmSync(home, { recursive: true, force: true });
});

// Each start costs seconds, so these follow one folder from its first start to its last.
describe("the life of a data folder", () => {
  test("SIGTERM in the middle of the first start leaves nothing running", async () => {
    const run = runHoldfast(["dev", "--random-ports"], { cwd: home });
    await expect.poll(() => existsSync(join(dataDir, "temporal.pid")), { interval: 5 }).toBe(true);
    const processes = descendantsOf(run.process.pid);
    run.process.kill("SIGTERM");
    expect(await run.exited).toBe(0);
    expect(run.output()).not.toContain("is ready");
    expect(processes).not.toEqual([]);
    await expect.poll(() => running(processes)).toEqual([]);
    expect(readdirSync(dataDir).filter((name) => name.endsWith(".pid"))).toEqual([]);
  });

  test("it starts around a taken port, and ignores settings that point elsewhere", async () => {
    let strayConnections = 0;
    const port = await freePort();
    const other = createServer((socket) => {
      strayConnections++;
      socket.destroy();
    }).listen(port, "127.0.0.1");
    onTestFinished(() => void other.close());
    const env = {
      HTTP_PORT: String(port),
      HTTP_HOST: "localhost",
      DATABASE_URL: `postgresql://real@127.0.0.1:${port}/real`,
      PGSSLMODE: "require",
      TEMPORAL_ADDRESS: `127.0.0.1:${port}`,
      TEMPORAL_API_KEY: "real",
      TONCENTER_URL: `http://127.0.0.1:${port}`,
      TON_NETWORK: "mainnet",
      TON_MNEMONIC_FILE: join(home, "absent"),
      TON_POLL_MILLISECONDS: "150",
    };
    stack = await startStack({ dataDir, env, randomPorts: false });

    const { endpoints } = stack;
    expect(Object.keys(endpoints).sort().join(" ")).toBe(
      "adminToken apiToken database env http namespace sandbox taskQueue temporal temporalUi",
    );
    expect(new URL(endpoints.http).hostname).toBe("127.0.0.1");
    expect(endpoints.env).toMatchObject({ TON_NETWORK: "testnet", TON_POLL_MILLISECONDS: "150" });
    expect((await fetch(`${endpoints.http}/readyz`)).status).toBe(200);
    expect((await fetch(endpoints.temporalUi)).status).toBe(200);
    expect(await query("SHOW fsync")).toEqual([{ fsync: "on" }]);
    const { config } = await withTemporal((client) =>
      client.workflowService.describeNamespace({ namespace: "default" }),
    );
    expect(Number(config.workflowExecutionRetentionTtl.seconds)).toBe(90 * 86_400);
    for (const file of [endpointsFile, join(dataDir, "secrets.json")]) expect(statSync(file).mode & 0o777).toBe(0o600);
    expect(strayConnections).toBe(0);
  });

  test("a second copy is refused, and the first goes on", async () => {
    const second = runHoldfast(["dev", "--data-dir", dataDir]);
    expect(await second.exited).toBe(1);
    expect(second.output()).toMatch(/^holdfast: Holdfast is already running on .*\n$/);
    expect(JSON.parse(readFileSync(endpointsFile, "utf8"))).toEqual(stack.endpoints);
    expect((await fetch(`${stack.endpoints.http}/readyz`)).status).toBe(200);
  });

  test("a command with no DATABASE_URL joins the stack, and drains on SIGTERM", async () => {
    const worker = runHoldfast(["worker"], { cwd: home });
    const serve = runHoldfast(["serve"], { cwd: home, env: { HTTP_PORT: "0" } });
    const [url] = await serve.waitFor(/http:\/\/127\.0\.0\.1:\d+/);
    expect((await fetch(`${url}/readyz`)).status).toBe(200);
    await worker.waitFor(/The worker is up/);
    for (const command of [serve, worker]) command.process.kill("SIGTERM");
    expect([await serve.exited, await worker.exited]).toEqual([0, 0]);
  });

  test("Ctrl-C leaves nothing behind, and the next start has all the data", async () => {
    const expectWitness = await leaveMarks("before_ctrl_c");
    const processes = descendantsOf(stack.process.pid);
    stack.process.kill("SIGINT");
    await stack.waitFor(/Stopping/);
    // npm passes on the one that the terminal has already delivered.
    stack.process.kill("SIGINT");
    expect(await stack.exited).toBe(0);
    expect(running(processes)).toEqual([]);
    expect(existsSync(endpointsFile)).toBe(false);

    stack = await startStack({ dataDir, args: ["--no-worker"] });
    await expectWitness();
  });

  test("after kill -9 of the main process its children end too, and the next start has all the data", async () => {
    const expectWitness = await leaveMarks("before_kill");
    const processes = descendantsOf(stack.process.pid);
    stack.process.kill("SIGKILL");
    await expect.poll(() => running(processes)).toEqual([]);
    expect(existsSync(endpointsFile)).toBe(false);

    stack = await startStack({ dataDir, args: ["--no-worker"] });
    await expectWitness();
  });

  test("after kill -9 of all but one, it ends that orphan and spares a stranger with an old pid", async () => {
    const expectWitness = await leaveMarks("before_crash");
    const orphan = pidOf("sandbox");
    const victims = [stack.process.pid, ...descendantsOf(stack.process.pid)].filter((pid) => pid !== orphan);
    for (const signal of ["SIGSTOP", "SIGKILL"]) for (const pid of running(victims)) process.kill(pid, signal);
    await stack.exited;
    const stranger = spawn("sleep", ["300"]);
    onTestFinished(() => void stranger.kill());
    await once(stranger, "spawn");
    for (const file of ["postgres.pid", "temporal.pid", "postgres/data/postmaster.pid"].map((name) =>
      join(dataDir, name),
    )) {
      writeFileSync(file, readFileSync(file, "utf8").replace(/^\d+/, String(stranger.pid)));
    }
    const migrate = runHoldfast(["migrate"], { cwd: home });
    await migrate.exited;
    expect(migrate.output()).toContain("DATABASE_URL: is required");

    stack = await startStack({ dataDir });
    await expectWitness();
    expect(running([orphan, stranger.pid])).toEqual([stranger.pid]);
  });

  test("a child that dies stops the stack, by name", async () => {
    const processes = descendantsOf(stack.process.pid);
    process.kill(pidOf("temporal"), "SIGKILL");
    expect(await stack.exited).toBe(1);
    expect(stack.output()).toContain("holdfast: Temporal ended unexpectedly (SIGKILL). Its log is ");
    expect(running(processes)).toEqual([]);
    expect(existsSync(endpointsFile)).toBe(false);
  });

  test("a folder of a newer format is refused", async () => {
    writeFileSync(join(dataDir, "format"), "2\n");
    const run = runHoldfast(["dev", "--data-dir", dataDir]);
    expect(await run.exited).toBe(1);
    expect(run.output()).toContain("has format 2, from a newer Holdfast");
  });
});
