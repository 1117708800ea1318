import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { usdtVariables } from "../../src/dev/ton/jettons/contracts.ts";
import { identifyUsdt } from "../../src/rails/ton/jettons/identify.ts";
import { JETTON_NOTICE_OPCODE } from "../../src/rails/ton/rules/classify.ts";
import { createTonCenter } from "../../src/rails/ton/ton-center/client.ts";
import { type LocalChainUnderTest, startLocalChain, TON, testKeyring } from "../../test/rails/ton/local-chain.ts";
import { startLocalServer } from "../../test/rails/ton/local-server.ts";
import type { Check } from "./check.ts";
import { type OpenApi, strictValidator } from "./openapi.ts";
import { readTonSamples } from "./ton-samples.ts";

type Validator = ReturnType<typeof strictValidator>;

/** The specification, corrected where the service itself departs from it. */
function loadValidator(folder: string): Validator {
  const spec: OpenApi = parse(readFileSync(join(folder, "specs", "ton-center-v3.yaml"), "utf8"));
  const { schemas } = spec.components;
  // It allows no null. The samples show where they occur; an external out-message adds `destination`.
  const samples = JSON.stringify([...readTonSamples(folder).values()]);
  const nullable = new Set(["destination", ...(samples.match(/\w+(?=":null)/g) ?? [])]);
  Object.assign(schemas.Message?.properties ?? {}, { opcode: { type: "string", pattern: "^0x[0-9a-f]{8}$" } });
  Object.assign(schemas, { FinalityState: { enum: ["pending", "confirmed", "finalized"] } });
  for (const { properties = {} } of Object.values(schemas)) {
    for (const [name, schema] of Object.entries(properties)) {
      if (nullable.has(name)) properties[name] = { anyOf: [schema, { type: "null" }] };
    }
  }
  return strictValidator(spec);
}

/** Makes one transaction of each kind, and gives the accounts concerned. */
async function playEveryKind({ sandbox, chain, fund, signPayment, payee }: LocalChainUnderTest): Promise<string[]> {
  const wallet = await fund("treasury");
  const undeployed = testKeyring.addressOf("deal:undeployed");
  const dropped = testKeyring.addressOf("deal:dropped");
  await sandbox.send({ from: "payer", to: dropped, amountNano: TON, bounce: true, comment: "bounces" });
  await sandbox.send({ from: "payer", to: undeployed, amountNano: 1000n, bounce: true });
  await sandbox.send({ from: "payer", to: undeployed, amountNano: 1n, opcode: JETTON_NOTICE_OPCODE });
  for (const [seqno, amountNano] of [TON, 1000n * TON].entries()) {
    await chain.broadcast((await signPayment("treasury", seqno, amountNano)).boc);
    await sandbox.mine(2);
  }
  await sandbox.sendJetton({ from: "payer", to: wallet, amount: 5n, comment: "jettons" });
  await sandbox.mine(2);
  return [wallet, undeployed, dropped, payee, (await sandbox.jettonWallet(wallet)).wallet];
}

/** The hash of a message that the first of these accounts got. */
async function firstMessage({ chain }: LocalChainUnderTest, [account = ""]: string[]): Promise<string> {
  const [{ inbound } = { inbound: null }] = await chain.accountTransactions(account, 0n);
  assert.ok(inbound?.kind === "internal" && inbound.hash);
  return inbound.hash;
}

async function checkSimulator(validator: Validator, local: LocalChainUnderTest, accounts: string[]): Promise<string> {
  const addresses = accounts.map((address) => `address=${address}`).join("&");
  const { boc } = await local.signPayment("treasury", 2);
  const calls: [status: number, path: string, body?: object][] = [
    [200, "masterchainInfo"],
    [200, "blocks?workchain=-1"],
    [200, "transactions?limit=1000"],
    [200, "transactionsByMasterchainBlock?seqno=3"],
    [200, `accountStates?${addresses}`],
    [200, `walletStates?${addresses}`],
    [200, `transactionsByMessage?msg_hash=${await firstMessage(local, accounts)}`],
    [200, `jetton/wallets?owner_address=${accounts[0]}`],
    [200, "message", { boc }],
    [404, "transactionsByMasterchainBlock?seqno=999"],
    [422, "accountStates?address=nonsense"],
    [500, "message", { boc: (await local.signPayment("treasury", 0)).boc }],
  ];
  const faults = [{}, { padBlocks: 3, nullBalances: true }];
  for (const settings of faults) {
    await local.sandbox.configure(settings);
    for (const [status, path, body] of calls) {
      const reply = await local.request(`/api/v3/${path}`, body);
      assert.equal(reply.status, status, `${path} gave ${reply.status}`);
      // The specification files every failure under 400.
      validator.checkReply(body ? "POST" : "GET", `/api/v3/${path.split("?")[0]}`, Math.min(status, 400), reply.body);
    }
  }
  return `${calls.length * faults.length} replies`;
}

async function checkClient(validator: Validator, local: LocalChainUnderTest, accounts: string[]): Promise<string> {
  const proxy = await startLocalServer(({ url, body }) =>
    local.request(url.pathname + url.search, body ? JSON.parse(body) : undefined),
  );
  try {
    const chain = createTonCenter({ url: proxy.url, apiKey: "key", requestsPerSecond: 1000 });
    await local.sandbox.configure({ padBlocks: 1000 });
    await chain.head();
    await chain.blockTransactions(3);
    assert.equal(await chain.indexedThrough(1, 3), 3);
    await chain.lastBlockBefore(new Date());
    await Promise.all(accounts.map((account) => chain.accountTransactions(account, 0n)));
    await chain.accountStates(accounts);
    await chain.accountStates(accounts, { withData: true });
    assert.ok(await chain.transactionByMessage(await firstMessage(local, accounts)));
    assert.equal((await chain.jettonHoldings(accounts[0] ?? "")).length, 1);
    await identifyUsdt(chain, usdtVariables().USDT_MASTER);
    await chain.broadcast((await local.signPayment("treasury", 2)).boc);
    for (const request of proxy.requests) {
      validator.checkRequest(request);
      assert.equal(request.headers["x-api-key"], "key");
    }
    // Two of the client's calls share the route `blocks`.
    assert.equal(new Set(proxy.requests.map(({ url }) => url.pathname)).size, Object.keys(chain).length - 1);
    return `${proxy.requests.length} requests`;
  } finally {
    proxy.close();
  }
}

export function tonSpecChecks(folder: string): Check[] {
  const validator = loadValidator(folder);
  const onLocalChain = (check: typeof checkClient) => async () => {
    const local = await startLocalChain();
    try {
      return await check(validator, local, await playEveryKind(local));
    } finally {
      await local.close();
    }
  };
  return [
    {
      name: "TON Center specification, recorded replies",
      async run() {
        const samples = [...readTonSamples(folder).values()];
        for (const sample of samples) {
          validator.checkReply(
            "GET",
            `/api/v3/${sample.transactions ? "transactions" : "masterchainInfo"}`,
            200,
            sample,
          );
        }
        return `${samples.length} replies`;
      },
    },
    { name: "TON Center specification, the simulator", run: onLocalChain(checkSimulator) },
    { name: "TON Center specification, the client", run: onLocalChain(checkClient) },
  ];
}
