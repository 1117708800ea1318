import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { momoSandboxClient } from "../../src/dev/momo/client.ts";
import { startSandbox } from "../../src/dev/sandbox.ts";
import type { PaymentKind } from "../../src/rails/mobile-money/provider.ts";
import { mtnAt, newOrder } from "../../test/rails/mobile-money/fixture.ts";
import { type SeenRequest, startLocalServer } from "../../test/rails/ton/local-server.ts";
import type { Check } from "./check.ts";
import { type OpenApi, strictValidator } from "./openapi.ts";

type Exchange = { request: SeenRequest; status: number; text: string };
type Swagger = {
  definitions: OpenApi["components"]["schemas"];
  paths: Record<string, Record<string, { parameters?: { in: string; schema?: object }[]; responses: object }>>;
};

/** What `fetch` adds of its own accord. */
const plainHeader = /^(host|connection|accept.*|content-(type|length)|sec-fetch-mode|user-agent)$/;

/** The collection file is OpenAPI 3. The disbursement file is Swagger 2, and is put in the same shape. */
function loadSpec(folder: string, product: PaymentKind): OpenApi {
  const text = readFileSync(join(folder, "specs", `mtn-momo-${product}.json`), "utf8");
  const spec = JSON.parse(text.replaceAll("#/definitions/", "#/components/schemas/"));
  if (spec.openapi) return spec;
  const asBody = (schema: object | undefined) => schema && { content: { "application/json": { schema } } };
  for (const operation of Object.values((spec as Swagger).paths).flatMap((methods) => Object.values(methods))) {
    const requestBody = asBody(operation.parameters?.find((parameter) => parameter.in === "body")?.schema);
    for (const response of Object.values(operation.responses)) Object.assign(response, asBody(response.schema));
    Object.assign(operation, { requestBody });
  }
  return { paths: spec.paths, components: { schemas: spec.definitions } };
}

/** Takes the production client through every call and every kind of answer, and records the traffic. */
async function record(product: PaymentKind): Promise<Exchange[]> {
  const exchanges: Exchange[] = [];
  const sandbox = await startSandbox({ autoMine: false });
  const proxy = await startLocalServer(async (request) => {
    const { method, url, headers, body } = request;
    const reply = await fetch(sandbox.url + url.pathname, {
      method,
      headers: headers as Record<string, string>,
      body: body || undefined,
    });
    const [status, text] = [reply.status, await reply.text()];
    if (url.pathname.startsWith(`/${product}/`)) exchanges.push({ request, status, text });
    return { status, body: text };
  });
  try {
    const momo = momoSandboxClient(sandbox.url);
    const mtn = mtnAt(proxy.url, { callbackUrl: sandbox.url });
    for (const outcome of ["succeed", "fail", "pending"] as const) {
      const order = newOrder({ kind: product });
      await momo.setOutcome(order.msisdn, outcome);
      for (const call of [mtn.request, mtn.request, mtn.status]) await call(order);
    }
    await momo.configure({ refuseNextPayments: { count: 1, code: "NOT_ENOUGH_FUNDS" } });
    await mtn.request(newOrder({ kind: product }));
    await mtn.status(newOrder({ kind: product }));
    await mtn.balances();
    assert.equal((await mtn.request(newOrder({ kind: product, amount: 0n }))).outcome, "notTaken");
    for (const wrong of [{ currency: "EUR" }, { targetEnvironment: "sandbox" }]) {
      assert.equal((await mtnAt(proxy.url, wrong).request(newOrder({ kind: product }))).outcome, "notTaken");
    }
    return exchanges;
  } finally {
    proxy.close();
    await sandbox.close();
  }
}

function checker(spec: OpenApi) {
  const validator = strictValidator(spec);
  return ({ request, status, text }: Exchange): void => {
    const { method, url, headers } = request;
    const path = url.pathname.replace(/^\/\w+/, "").replace(/[\da-f-]{36}$/, "{referenceId}");
    validator.checkRequest({ ...request, url: { pathname: path, searchParams: url.searchParams } });

    const { parameters = [], responses } = validator.operation(method, path);
    const named = [
      { name: "Ocp-Apim-Subscription-Key", required: true },
      ...parameters.filter((each) => each.in === "header"),
    ];
    for (const { name, required } of named)
      assert.ok(!required || headers[name.toLowerCase()], `${path} needs ${name}`);
    for (const sent of Object.keys(headers).filter((name) => !plainHeader.test(name))) {
      assert.ok(
        named.some(({ name }) => name.toLowerCase() === sent),
        `${path} has no header ${sent}`,
      );
    }

    assert.ok(responses[status], `${path} has no reply ${status}`);
    const hasBody = responses[status].content?.["application/json"]?.schema;
    if (text || hasBody) validator.checkReply(method, path, status, JSON.parse(text));
  };
}

/** Each spoils a good exchange, to show that the check can fail. */
const spoilers: ((exchange: Exchange) => Exchange)[] = [
  (good) => ({ ...good, status: 201 }),
  (good) => ({ ...good, text: good.text.replace("SUCCESSFUL", "SUCCESS") }),
  (good) => ({ ...good, text: good.text.replace("financialTransactionId", "transactionId") }),
  (good) => ({ ...good, request: { ...good.request, body: good.request.body.replace('"6000"', "6000") } }),
  (good) => ({ ...good, request: { ...good.request, headers: { ...good.request.headers, "x-reference-id": "" } } }),
];

export function momoSpecChecks(folder: string): Check[] {
  return (["collection", "disbursement"] as const).map((product) => ({
    name: `MTN MoMo ${product} specification, the client and the simulator`,
    async run() {
      const check = checker(loadSpec(folder, product));
      const exchanges = await record(product);
      exchanges.forEach(check);
      assert.deepEqual(new Set(exchanges.map(({ status }) => status)), new Set([200, 202, 400, 404, 409, 500]));
      for (const spoil of spoilers) assert.throws(() => exchanges.map(spoil).forEach(check), `${spoil} went unnoticed`);
      return `${exchanges.length} requests with their replies; ${spoilers.length} deliberate faults were caught`;
    },
  }));
}
