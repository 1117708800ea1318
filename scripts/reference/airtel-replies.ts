import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readSigningKey } from "../../src/rails/mobile-money/airtel/replies.ts";
import { parseBody } from "../../src/rails/mobile-money/calls/exchange.ts";
import type { Provider } from "../../src/rails/mobile-money/provider.ts";
import { referenceInAirtelCallback } from "../../src/rails/mobile-money/providers.ts";
import { airtelAt, newOrder } from "../../test/rails/mobile-money/fixture.ts";
import { startLocalServer } from "../../test/rails/ton/local-server.ts";
import type { Check } from "./check.ts";

type Item = {
  name: string;
  item?: Item[];
  request?: { body?: { raw?: string } };
  response?: { name: string; code?: number; body: string }[];
};
type Recorded = { name: string; status: number; body: string; sent: string };

function flatten(items: Item[]): Recorded[] {
  return items.flatMap(({ name, item, request, response = [] }) => [
    ...flatten(item ?? []),
    ...response.map((reply) => ({
      name: `${name}: ${reply.name}`,
      status: reply.code ?? 200,
      body: reply.body,
      sent: request?.body?.raw ?? "",
    })),
  ]);
}

const payout = () => newOrder({ kind: "disbursement" });

/** What the production client makes of the reply, served over HTTP as the answer to `call` or to its token call. */
function through(call: (airtel: Provider) => Promise<unknown>, { isToken = false } = {}) {
  return async ({ status, body }: Recorded) => {
    const server = await startLocalServer(({ url }) => {
      if (url.pathname.endsWith("/token") === isToken) return { status, body };
      return { body: isToken ? { status: { success: true } } : { access_token: "token", expires_in: 180 } };
    });
    try {
      return JSON.stringify(await call(airtelAt(server.url, { signRequests: false })));
    } catch (error) {
      return String(error);
    } finally {
      server.close();
    }
  };
}

/** The sample's id is not of our form, so it is read as it is, and again with one that is. */
async function readCallback({ sent }: Recorded) {
  const { reference } = newOrder();
  const ours = sent.replace(JSON.parse(sent).transaction.id, reference.replaceAll("-", ""));
  return `${referenceInAirtelCallback(sent)}, ${referenceInAirtelCallback(ours) === reference}`;
}

const accepted = /^{"outcome":"accepted"}$/;
const staleToken = { request: /^{"outcome":"notTaken".*401 invalid_token/, other: /^ProviderError.*401 invalid_token/ };

/** For each call, how it is read, and what each of its replies must give. */
const expectations: [string, (reply: Recorded) => Promise<string>, Record<string, RegExp>][] = [
  [
    "Payments USSD Push",
    through((airtel) => airtel.request(newOrder())),
    {
      Unauthorized: staleToken.request,
      Success: accepted,
      "Payments USSD - trxid exists": accepted,
      "Payments USSD - IO Exception": /^ProviderError.*408 CONNECTION_TIMEOUT/,
    },
  ],
  [
    "Tansaction Inquiry",
    through((airtel) => airtel.status(newOrder())),
    { Unauthorized: staleToken.other, Success: /^{"state":"succeeded","transactionId":"C3648[^"]+"}$/ },
  ],
  ["Callback Without authentication", readCallback, { Success: /^undefined, true$/ }],
  ["Callback With authentication", readCallback, { Success: /^undefined, true$/ }],
  ["Payments", through((airtel) => airtel.request(payout())), { Unauthorized: staleToken.request, Success: accepted }],
  [
    "Transaction Inquiry",
    through((airtel) => airtel.status(payout())),
    { Unauthorized: staleToken.other, Success: /^{"state":"succeeded","transactionId":null}$/ },
  ],
  [
    "Balance Inquiry",
    through((airtel) => airtel.balances()),
    { Unauthorized: staleToken.other, Success: /^{"disbursement":"37600.00"}$/ },
  ],
  [
    "Encryption Keys",
    async ({ status, body }) => readSigningKey({ status, body: parseBody(body) }),
    { Success: /^MIG\*+AB$/ },
  ],
  [
    "Authorization",
    through((airtel) => airtel.request(newOrder()), { isToken: true }),
    { "Bad Request": /^{"outcome":"notTaken".*invalid_client.*AIRTEL_CLIENT_ID/, "Authorization - 200": accepted },
  ],
  // Holdfast makes neither call. Their replies must at least never pass for a payment's outcome.
  [
    "Refund",
    through((airtel) => airtel.status(newOrder())),
    { Unauthorized: staleToken.other, Success: /^{"state":"pending"}$/ },
  ],
  [
    "User Inquiry",
    through((airtel) => airtel.status(newOrder())),
    { Unauthorized: staleToken.other, Success: /^ProviderError/ },
  ],
];

export function airtelChecks(folder: string): Check[] {
  async function run() {
    const file = join(folder, "specs", "airtel-money.postman_collection.json");
    const recorded = flatten(JSON.parse(readFileSync(file, "utf8")).item);
    const cases = new Map<string, { read(reply: Recorded): Promise<string>; expected: RegExp }>(
      expectations.flatMap(([call, read, replies]) =>
        Object.entries(replies).map(([reply, expected]) => [`${call}: ${reply}`, { read, expected }]),
      ),
    );
    assert.deepEqual(recorded.map(({ name }) => name).sort(), [...cases.keys()].sort());
    for (const reply of recorded) {
      const { read, expected } = cases.get(reply.name) ?? assert.fail(reply.name);
      const reading = await read(reply);
      assert.match(reading, expected, `${reply.name} was read as ${reading}`);
    }
    return `all ${recorded.length} replies`;
  }
  return [{ name: "Airtel Money's recorded replies, and the client", run }];
}
