import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { momoVariables } from "../../src/dev/momo/variables.ts";
import { startSandbox } from "../../src/dev/sandbox.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { parseEnvFile } from "../../src/settings/environment.ts";
import { queryOn } from "../db/query.ts";
import { createTestDatabase } from "../support/database.ts";
import { TON } from "../support/deals.ts";
import { runHoldfast, type Stack, startStack, temporaryFolder } from "../support/stack.ts";

const apiKey = "a-testnet-key";
const dataDir = temporaryFolder();
let sandbox: Awaited<ReturnType<typeof startSandbox>>;
let chain: ReturnType<typeof sandboxClient>;
let stack: Stack;
let keys: Record<string, string>;
let testnet: Record<string, string>;

async function holdfast(args: string[], env = {}) {
  const run = runHoldfast(args, { env });
  let stdout = "";
  run.process.stdout.on("data", (text) => (stdout += text));
  return { code: await run.exited, stdout, output: run.output() };
}

async function doctor(env) {
  const { code, stdout } = await holdfast(["doctor", "--json"], env);
  const { ok, checks } = JSON.parse(stdout);
  expect(code).toBe(ok ? 0 : 1);
  const failures = checks.filter(({ status }) => status === "failed");
  return Object.fromEntries(failures.map(({ name, message, advice }) => [name, `${message} ${advice}`]));
}

beforeAll(async () => {
  sandbox = await startSandbox();
  chain = sandboxClient(sandbox.url);
  await chain.configure({ apiKey });
  keys = parseEnvFile((await holdfast(["keygen"])).stdout);
  testnet = { ...keys, TONCENTER_URL: sandbox.url, TONCENTER_API_KEY: apiKey, TON_SHARD_LAG_SECONDS: "0" };
  const env = { ...testnet, DATABASE_URL: "postgres://127.0.0.1:1/other", COMISSION_BPS: "500" };
  stack = await startStack({ dataDir, args: ["--network", "testnet", "--demo"], env });
});
afterAll(async () => {
  await stack?.stop();
  await sandbox.close();
  rmSync(dataDir, { recursive: true });
});

test("on testnet the stack names what it ignores, and pays a deal through the configured TON Center", async () => {
  expect(stack.output()).toMatch(/ignores DATABASE_URL\.\n/);
  expect(stack.output()).toContain("COMISSION_BPS is not a setting, and has no effect. Did you mean COMMISSION_BPS?");
  expect(stack.endpoints).toMatchObject({ apiToken: keys.API_TOKEN, env: { TON_MNEMONIC: keys.TON_MNEMONIC } });
  expect(stack.endpoints.sandbox).toBeUndefined();

  const dealId = randomUUID();
  const headers = { authorization: `Bearer ${keys.API_TOKEN}`, "content-type": "application/json" };
  const call = async (path: string, body?: object) => {
    const request = { headers, method: body ? "POST" : "GET", body: JSON.stringify(body) };
    return (await fetch(`${stack.endpoints.http}/api/v1/deals${path}`, request)).json();
  };
  const payoutAddress = await chain.addressOf("owner");
  const deal = await call("", { dealId, advertiserId: "a", ownerId: "o", amountNano: `${10n * TON}`, payoutAddress });
  await chain.send({ from: "advertiser", to: deal.depositAddress, amountNano: 10n * TON });
  await expect.poll(() => call(`/${dealId}`)).toMatchObject({ status: "FUNDED" });
  for (const name of ["markDelivered", "confirmDelivery"]) {
    await call(`/${dealId}/${name}`, { actor: { role: "system", id: "backend" } });
  }
  await expect.poll(() => chain.balance(payoutAddress)).toBe(9n * TON);
});

test("after eval, a shell in any folder has the variables, holdfast and temporal, and no mnemonic", async () => {
  const { stdout: exports } = await holdfast(["env", "--data-dir", dataDir]);
  expect(exports).not.toContain("MNEMONIC");
  const script = 'eval "$1"; echo "$HOLDFAST_URL $API_TOKEN"; temporal workflow count; holdfast doctor';
  const options = { cwd: "/", env: { PATH: "/usr/bin:/bin" } };
  const { stdout } = await promisify(execFile)("sh", ["-ec", script, "sh", exports], options);
  expect(stdout).toContain(`${stack.endpoints.http} ${keys.API_TOKEN}\nTotal: `);
  expect(stdout).toMatch(/ok +chain: TON Center serves testnet.*No check failed/s);
  expect(await holdfast(["env"])).toMatchObject({ code: 1, stdout: "", output: expect.stringContaining("npm start") });
});

test("the doctor names each thing that is wrong, and goes on to the next", async () => {
  const env = { ...stack.endpoints.env, ...momoVariables(sandbox.url), MOMO_DISBURSEMENT_API_KEY: "wrong" };
  const wrong = { TONCENTER_API_KEY: "wrong", TEMPORAL_NAMESPACE: "none", COMISSION_BPS: "5", MIN_STAKE: "x" };
  expect(await doctor({ ...env, ...wrong })).toEqual({
    settings: expect.stringMatching(/MIN_STAKE.*COMISSION_BPS/s),
    temporal: expect.stringContaining("none"),
    chain: expect.stringMatching(/401.*TONCENTER_API_KEY/),
    mtn: expect.stringContaining("MOMO_"),
  });
  expect(await queryOn(stack.endpoints.database, "TABLE momo_environment")).toEqual([]);

  const { TON_MNEMONIC } = parseEnvFile((await holdfast(["keygen"])).stdout);
  expect(await doctor({ ...stack.endpoints.env, TON_MNEMONIC })).toEqual({ treasury: expect.stringMatching(/key/) });
});

test("on mainnet it also asks for the safeguards, and for a TON Center that serves mainnet", async () => {
  const database = await createTestDatabase();
  onTestFinished(() => database.close());
  await queryOn(database.url, "CREATE TABLE history_node ()");
  const env = { ...stack.endpoints.env, DATABASE_URL: database.url, TON_NETWORK: "mainnet" };
  const failures = await doctor(env);
  expect(failures).toMatchObject({
    chain: expect.stringContaining("testnet"),
    approvals: expect.stringContaining("APPROVAL_ABOVE_TON, DAILY_LIMIT_TON"),
    operators: expect.stringContaining("holdfast operator add"),
    tls: expect.stringContaining("HTTP_TLS_CERT_PATH"),
    "temporal-apart": expect.stringContaining("history_node"),
  });

  await queryOn(database.url, "DROP TABLE history_node");
  await Promise.all(["one", "two"].map((name) => holdfast(["operator", "add", name, "--role", "admin"], env)));
  const guarded = { APPROVAL_ABOVE_TON: "100", DAILY_LIMIT_TON: "1000", TRUST_PROXY: "10.0.0.1" };
  // The namespace is still the other database's.
  expect(Object.keys(await doctor({ ...env, ...guarded }))).toEqual(["temporal", "chain"]);
});

test("the stack on testnet refuses a wrong key, a wrong network and the other network's folder", async () => {
  await stack.stop();
  const dev = (env, network = "testnet") =>
    holdfast(["dev", "--network", network, "--data-dir", dataDir, "--random-ports", "--exit"], { ...testnet, ...env });
  const refusal = (pattern: RegExp) => ({ code: 1, output: expect.stringMatching(pattern) });
  expect(await dev({}, "local")).toMatchObject(refusal(/belongs to --network testnet/));
  expect(await dev({ TON_NETWORK: "mainnet" })).toMatchObject(refusal(/TON_NETWORK is "mainnet"/));
  expect(await dev({ TONCENTER_API_KEY: "wrong" })).toMatchObject(refusal(/401.*TONCENTER_API_KEY/));
  await chain.configure({ globalId: -239 });
  expect(await dev({})).toMatchObject(refusal(/mainnet/));
});
