import { randomBytes, randomUUID } from "node:crypto";
import { existsSync, symlinkSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { mnemonicNew } from "@ton/crypto";
import pg from "pg";
import { sql } from "slonik";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { STOP_SECONDS } from "../../src/cli/process.ts";
import { momoVariables } from "../../src/dev/momo/variables.ts";
import { freePort } from "../../src/dev/stack/ports.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { isSecret, parseEnvFile } from "../../src/settings/environment.ts";
import { TON } from "../support/deals.ts";
import { type Run, runHoldfast } from "../support/stack.ts";
import { compose, composeText, environmentOf, interpolate, readProjectFile, root } from "./compose-file.ts";
import { type Listener, listen, tcpProxy } from "./network.ts";
import { run, type Servers, startServers } from "./servers.ts";

const example = parseEnvFile(readProjectFile(".env.example"));
const required = [...new Set([...composeText.matchAll(/\$\{(\w+):\?/g)].map(([, name]) => name))];
const secrets = Object.fromEntries(
  [...required, "ADMIN_TOKEN", "METRICS_TOKEN"].map((name) => [name, randomBytes(16).toString("hex")]),
);
const services = Object.entries(compose.services);

describe("the file", () => {
  test("has no default secret, and .env.example asks for each one that it needs", () => {
    expect(Object.keys(example)).toEqual(expect.arrayContaining(required));
    expect(Object.values(example).join("")).toBe("");
    expect(() => environmentOf("api", example)).toThrow("set it in .env");
    const values = services
      .flatMap(([, service]) => Object.entries(service.environment))
      .filter(([name, value]) => (isSecret(name) || name.endsWith("_PWD")) && value !== null);
    expect(values.length).toBeGreaterThan(5);
    for (const [, value] of values) expect(value).toMatch(/\$\{\w+:\?/);
  });

  test("publishes on loopback alone, and never Postgres", () => {
    const ports = services.flatMap(([name, { ports = [] }]) => ports.map((port) => `${name} ${interpolate(port, {})}`));
    expect(ports).toEqual([
      "temporal 127.0.0.1:7233:7233",
      "temporal-ui 127.0.0.1:8233:8080",
      "api 127.0.0.1:8080:8080",
    ]);
  });

  test("gives the keys to the workers alone, and the tokens to the API alone", () => {
    const holders = (name) => services.filter(([, service]) => name in service.environment).map(([service]) => service);
    for (const name of ["TON_MNEMONIC", "MOMO_DISBURSEMENT_API_KEY", "AIRTEL_ENCRYPTED_PIN"])
      expect(holders(name)).toEqual(["worker"]);
    for (const name of ["API_TOKEN", "ADMIN_TOKEN"]) expect(holders(name)).toEqual(["api"]);
    expect(composeText).not.toContain("env_file");
  });

  test("keeps Temporal in a Postgres of its own, and moves it there before its tables are made", () => {
    const ledgers = new URL(environmentOf("worker", secrets).DATABASE_URL).hostname;
    const witnesses = environmentOf("temporal", secrets).POSTGRES_SEEDS;
    const volumeOf = (name) => compose.services[name].volumes[0].split(":")[0];
    expect(volumeOf(witnesses)).not.toBe(volumeOf(ledgers));
    expect(environmentOf("temporal-schema", secrets).SQL_HOST).toBe(witnesses);
    expect(readProjectFile("deploy/postgres-init.sql")).not.toContain("temporal");
    expect(environmentOf("temporal-move", secrets)).toMatchObject({ OLD_HOST: ledgers, NEW_HOST: witnesses });
    expect(compose.services["temporal-schema"].depends_on["temporal-move"]).toEqual({
      condition: "service_completed_successfully",
    });
  });

  test("mounts files that exist and volumes that are named, and outwaits a drain", () => {
    for (const [source] of services.flatMap(([, { volumes = [] }]) => volumes.map((volume) => volume.split(":")))) {
      expect(source.startsWith(".") ? existsSync(join(root, source)) : source in compose.volumes, source).toBe(true);
    }
    for (const name of ["api", "worker"]) {
      expect(Number.parseInt(compose.services[name].stop_grace_period, 10)).toBeGreaterThan(STOP_SECONDS);
    }
  });
});

// Each step starts or outwaits several processes.
describe("its commands, as separate processes", { timeout: 300_000 }, () => {
  const runs: Run[] = [];
  const broadcasts = { isHeld: false, held: [] };
  let servers: Servers;
  let postgres: Listener, temporal: Listener, tonCenter: Listener;
  let dotEnv: Record<string, string>;
  let api: Awaited<ReturnType<typeof start>>, workers: (typeof api)[];

  /** Only the containers' host names and ports are replaced. */
  async function containerEnvironment(service: string) {
    const env = environmentOf(service, dotEnv);
    const { username, password, pathname } = new URL(servers.database.url);
    const local = `${username}:${password}@${postgres.address}${pathname}`;
    env.DATABASE_URL &&= env.DATABASE_URL.replace(
      `holdfast:${dotEnv.HOLDFAST_DB_PASSWORD}@postgres:5432/holdfast`,
      local,
    );
    env.TEMPORAL_ADDRESS &&= env.TEMPORAL_ADDRESS.replace("temporal:7233", temporal.address);
    env.HTTP_HOST &&= "127.0.0.1";
    for (const name of ["HTTP_PORT", "WORKER_HEALTH_PORT", "WORKER_METRICS_PORT"])
      env[name] &&= String(await freePort());
    env.WORKER_METRICS_HOST &&= "127.0.0.1";
    return env;
  }

  async function start(service: string) {
    const { command, healthcheck } = compose.services[service];
    const env = await containerEnvironment(service);
    runs.push(runHoldfast(command, { env }));
    const health = () => run(healthcheck.test[1], healthcheck.test.slice(2), env);
    const becomes = (code, text = "") =>
      expect.poll(health, { interval: 500, timeout: 100_000 }).toEqual({ code, output: expect.stringContaining(text) });
    return { ...runs.at(-1), env, health, becomes };
  }

  async function call(path: string, body?: object) {
    const headers = { authorization: `Bearer ${dotEnv.API_TOKEN}` };
    const init = body ? { method: "POST", headers, body: JSON.stringify(body) } : { headers };
    return (await fetch(`http://127.0.0.1:${api.env.HTTP_PORT}/api/v1${path}`, init)).json();
  }
  async function metrics() {
    const headers = { authorization: `Bearer ${dotEnv.METRICS_TOKEN}` };
    return (await fetch(`http://127.0.0.1:${api.env.HTTP_PORT}/metrics`, { headers })).text();
  }
  const chain = () => sandboxClient(servers.sandbox.url);
  const dealId = randomUUID();
  const deal = `/deals/${dealId}`;
  const statusOfDeal = () => expect.poll(async () => (await call(deal)).status);
  let payoutAddress: string, depositAddress: string;

  beforeAll(async () => {
    servers = await startServers({ migrated: false });
    postgres = await tcpProxy(Number(new URL(servers.database.url).port));
    temporal = await tcpProxy(Number(servers.temporal.address.split(":")[1]));
    tonCenter = await listen(
      createServer((incoming, outgoing) => {
        const { url, method, headers } = incoming;
        const pass = () =>
          incoming.pipe(
            request(`${servers.sandbox.url}${url}`, { method, headers }, (reply) =>
              reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)),
            ).on("error", () => outgoing.destroy()),
          );
        if (broadcasts.isHeld && url.endsWith("/message")) broadcasts.held.push(pass);
        else pass();
      }),
    );
    dotEnv = {
      ...example,
      ...secrets,
      ...momoVariables(servers.sandbox.url),
      TON_NETWORK: "testnet",
      TON_MNEMONIC: (await mnemonicNew()).join(" "),
      TONCENTER_URL: `http://${tonCenter.address}`,
      TONCENTER_REQUESTS_PER_SECOND: "100",
    };
    payoutAddress = await chain().addressOf("owner");
  });

  afterEach(({ task }) => {
    if (task.result.state === "fail") console.error(runs.map((service) => service.output().slice(-2000)).join("\n"));
  });

  afterAll(async () => {
    for (const { process } of runs) process.kill("SIGKILL");
    await Promise.all([...runs.map(({ exited }) => exited), postgres.close(), temporal.close(), tonCenter.close()]);
    await servers.close();
  });

  test("the namespace job makes the namespace, and a second run changes its retention", async () => {
    symlinkSync(servers.temporalBinary, join(servers.folder, "temporal", "temporal"));
    const [shell, script] = compose.services["temporal-namespace"].entrypoint;
    const own = {
      PATH: `${servers.folder}/temporal:${process.env.PATH}`,
      HOME: servers.folder,
      TEMPORAL_NAMESPACE: "new",
    };
    const env = { ...(await containerEnvironment("temporal-namespace")), ...own };
    const described = async () => (await run("temporal", "operator namespace describe -o json".split(" "), env)).output;
    for (const [days, change] of [[90], [30, { RETENTION_DAYS: "30" }]]) {
      expect(await run(shell, [`.${script}`], { ...env, ...change })).toMatchObject({ code: 0 });
      await expect.poll(described).toContain(`"${days * 86_400}s"`);
    }
  });

  test("migrate runs twice, and the API and two workers turn healthy", async () => {
    for (const outcome of ["Applied", "up to date"]) {
      const migration = await start("migrate");
      expect([await migration.exited, migration.output()]).toEqual([0, expect.stringContaining(outcome)]);
    }
    const count = Number(interpolate(compose.services.worker.deploy.replicas, dotEnv));
    [api, ...workers] = await Promise.all(["api", ...Array(count).fill("worker")].map(start));
    await Promise.all([api.waitFor(/listening/), ...workers.map((worker) => worker.waitFor(/The worker is up/))]);
    await Promise.all([api, ...workers].map((container) => container.becomes(0)));
    await expect.poll(metrics, { interval: 500 }).toContain("holdfast_workers 2\n");
    const terms = { dealId, advertiserId: "a", ownerId: "o", amountNano: `${10n * TON}`, payoutAddress };
    ({ depositAddress } = await call("/deals", terms));
    await statusOfDeal().toBe("AWAITING_PAYMENT");
  });

  test("all outlive Postgres and Temporal, and then book the deposit that came meanwhile", async () => {
    await Promise.all([postgres.close(), temporal.close()]);
    await chain().send({ from: "a", to: depositAddress, amountNano: 10n * TON });
    await Promise.all([api, ...workers].map((container) => container.becomes(1, "Postgres and Temporal cannot")));
    expect(await call(deal)).toMatchObject({ status: 503, code: "UNAVAILABLE" });
    await expect.poll(metrics).toMatch(/"postgres"} 0\n.*"temporal"} 0\n/);
    expect(await metrics()).not.toContain("holdfast_funds_held");

    await Promise.all([postgres.reopen(), temporal.reopen()]);
    await Promise.all([api, ...workers].map((container) => container.becomes(0)));
    await statusOfDeal().toBe("FUNDED");
    await expect.poll(metrics).toContain('holdfast_funds_held{asset="TON"} 10000000000\n');
  });

  test("SIGTERM lets a request and a payout in flight finish, and the owner is paid once", async () => {
    const { db } = servers.database;
    await call(`${deal}/markDelivered`, { actor: { role: "owner", id: "o" } });
    broadcasts.isHeld = true;
    // Holds up the step that takes the command, and none of the watcher's work.
    const locker = new pg.Client(servers.database.url);
    await locker.connect();
    await locker.query("BEGIN; LOCK TABLE command_outcomes");
    const confirmation = call(`${deal}/confirmDelivery`, { actor: { role: "advertiser", id: "a" } });
    const waiting = sql.unsafe`SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'relation'`;
    await expect.poll(() => db.exists(waiting)).toBe(true);
    api.process.kill("SIGTERM");
    await api.waitFor(/Draining/);
    await locker.end();
    expect(await confirmation).toMatchObject({ transfers: [{}, { purpose: "payout", status: "pending" }] });
    expect(await api.exited).toBe(0);

    await expect.poll(() => broadcasts.held.length).toBeGreaterThan(0);
    for (const worker of workers) worker.process.kill("SIGTERM");
    await Promise.all(workers.map((worker) => worker.waitFor(/Draining/)));
    broadcasts.isHeld = false;
    for (const pass of broadcasts.held) pass();
    expect(await Promise.all(workers.map(({ exited }) => exited))).toEqual([0, 0]);
    expect((await workers[0].health()).code).toBe(1);

    [api, ...workers] = await Promise.all(["api", "worker"].map(start));
    await Promise.all([api.waitFor(/listening/), workers[0].waitFor(/The worker is up/)]);
    await expect
      .poll(() => call(deal))
      .toMatchObject({
        status: "COMPLETED_RELEASED",
        transfers: [{ purpose: "deposit" }, { purpose: "payout", status: "confirmed" }],
      });
    await expect.poll(() => chain().balance(payoutAddress)).toBe(9n * TON);
    expect(await db.anyFirst(sql.unsafe`SELECT status FROM ton_attempts`)).toEqual(["paid"]);
  });

  test("the logs are JSON, tell the deal's story under its id, and hold no secret or phone number", async () => {
    expect(await call("/player/256772123456")).toMatchObject({ nextAction: "stake" });
    await api.waitFor(/player\/:phone/);
    const text = runs
      .slice(2)
      .map((service) => service.output())
      .join("");
    const lines = text
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(lines.filter((line) => line.dealId === dealId)).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ msg: "request", route: "/api/v1/deals", status: 200 }),
        expect.objectContaining({ msg: "step", step: "markDelivered", status: "DELIVERY_VERIFYING" }),
      ]),
    );
    expect(lines.filter((line) => line.err).length).toBeGreaterThan(0);
    const hidden = Object.entries(dotEnv).filter(([name, value]) => isSecret(name) && value);
    for (const [name, value] of [
      ...hidden,
      ["password", new URL(servers.database.url).password],
      ["phone", "772123456"],
    ]) {
      expect(text.includes(value), name).toBe(false);
    }
  });
});
