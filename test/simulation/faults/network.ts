import { once } from "node:events";
import { Agent, createServer, type IncomingMessage, request } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { Cell, loadMessage } from "@ton/core";
import { asUuid, forAnotherReference, readMomoCall } from "./mobile-money.ts";
import type { FaultPlan, Subject } from "./plan.ts";

const requestFaults = ["gets an error", "loses its reply", "arrives after its retry"] as const;
export const networkFaults = {
  "TON message": [...requestFaults, "is acknowledged and dropped", "is dropped until it expires"],
  "MoMo collection": requestFaults,
  "MoMo disbursement": requestFaults,
  "MoMo status": ["gets an error", "shows no record"],
} as const;

type Reply = { status: number; body: string } | "hang up";
const error = (status: number) => ({
  status,
  body: JSON.stringify(status < 500 ? {} : { code: "SERVICE_UNAVAILABLE" }),
});

/** A wallet's message begins with its signature and the wallet's id. */
const validUntilOf = (boc: string) =>
  loadMessage(Cell.fromBase64(boc).beginParse())
    .body.beginParse()
    .skip(512 + 32)
    .loadUint(32);

export type Network = Awaited<ReturnType<typeof startFaultyNetwork>>;

/** A proxy on loopback between Holdfast and the simulators. `subjects` knows wallets and phones. */
export async function startFaultyNetwork(plan: FaultPlan, subjects: Map<string, Subject>) {
  const agent = new Agent({ keepAlive: true });
  const phoneOf = new Map<string, string>();
  const doomedMessages = new Set<string>();
  const awaitedRetries = new Map<string, () => void>();
  const state = {
    target: "",
    down: { TON: false, MoMo: false },
    refusedWhileDown: { TON: 0, MoMo: 0 },
    headsServed: 0,
    /** Wallets whose transactions no block lists. */
    unlisted: new Set<string>(),
    /** By phone: the status that all its calls get, or a provider that refuses its payments or finds none of them. */
    troubled: new Map<string, number | "refusing" | "forgetful">(),
    /** Phones with a payment request that got such a status. */
    turnedAway: new Set<string>(),
    /** Holds for the next such call to MTN. */
    payoutTokenFails: false,
    /** The reference of each phone's last payment that the provider has booked. */
    booked: new Map<string, string>(),
    /** A dropped message waits for the chain's clock to pass this, in seconds. */
    awaitedExpiry: 0,
  };

  async function forward(incoming: IncomingMessage, body: string, url = incoming.url) {
    const { method, headers } = incoming;
    const [response] = await once(request(`${state.target}${url}`, { method, headers, agent }).end(body), "response");
    return { status: response.statusCode, body: await text(response) };
  }

  async function strike(
    party: string,
    step: keyof typeof networkFaults,
    send: (hide?: boolean) => Promise<Reply>,
    boc = "",
  ) {
    const subject = subjects.get(party);
    const fault = subject && plan.decide(subject, step, networkFaults[step]);
    const key = `${party} ${step}`;
    if (!fault) return send().finally(awaitedRetries.get(key));
    plan.count(`network: ${step} ${fault}`);
    if (fault === "gets an error") return error(503);
    if (fault === "shows no record") return send(true);
    if (fault === "loses its reply") return send().then(() => "hang up" as const);
    if (fault === "arrives after its retry") {
      plan.straggle(send, new Promise<void>((resolve) => awaitedRetries.set(key, resolve)));
      return error(504);
    }
    if (fault === "is dropped until it expires") doomedMessages.add(boc);
    return dropped(boc);
  }

  function dropped(boc: string) {
    if (doomedMessages.has(boc)) state.awaitedExpiry = Math.max(state.awaitedExpiry, validUntilOf(boc));
    const hash = Cell.fromBase64(boc).hash().toString("base64");
    return { status: 200, body: JSON.stringify({ message_hash: hash, message_hash_norm: hash }) };
  }

  function outage(rail: "TON" | "MoMo") {
    state.refusedWhileDown[rail]++;
    plan.count(`network: ${rail} request meets an outage`);
    return error(503);
  }

  async function ton(incoming: IncomingMessage, body: string): Promise<Reply> {
    if (state.down.TON) return outage("TON");
    if (incoming.url.endsWith("/message")) {
      const { boc } = JSON.parse(body);
      if (doomedMessages.has(boc)) return dropped(boc);
      const wallet = loadMessage(Cell.fromBase64(boc).beginParse()).info.dest.toRawString();
      return strike(wallet, "TON message", () => forward(incoming, body), boc);
    }
    const reply = await forward(incoming, body);
    if (incoming.url.includes("masterchainInfo")) state.headsServed++;
    if (!incoming.url.includes("ByMasterchainBlock")) return reply;
    if (reply.status === 404) plan.count("network: TON block is missing");
    if (![...state.unlisted].some((wallet) => reply.body.includes(wallet.toUpperCase()))) return reply;
    const block = JSON.parse(reply.body);
    const transactions = block.transactions.filter(({ account }) => !state.unlisted.has(account.toLowerCase()));
    if (transactions.length < block.transactions.length) plan.count("network: TON block leaves a transaction out");
    return { ...reply, body: JSON.stringify({ ...block, transactions }) };
  }

  async function momo(incoming: IncomingMessage, body: string): Promise<Reply> {
    if (state.payoutTokenFails && incoming.url === "/disbursement/token/") {
      state.payoutTokenFails = false;
      plan.count("network: MoMo token call fails");
      return error(503);
    }
    const { reference, order } = readMomoCall(incoming, body);
    if (order) phoneOf.set(reference, order.phone);
    const phone = phoneOf.get(reference);
    async function send(hide = false) {
      const reply = await forward(incoming, body, hide ? forAnotherReference(incoming.url) : incoming.url);
      const isBooked = reply.status === 202 || (reply.status === 200 && JSON.parse(reply.body).status?.success);
      if (order && isBooked) state.booked.set(phone, asUuid(reference));
      if (order && isBooked) plan.count(`network: ${reply.status === 202 ? "MTN" : "Airtel"} takes a ${order.kind}`);
      if (reply.status === 401) plan.count("network: MoMo token has expired");
      return reply;
    }
    if (!subjects.has(phone)) return send();
    // No other fault joins these: after a request with no answer, a refusal no longer ends the payment.
    const trouble = state.troubled.get(phone);
    if (typeof trouble === "number") {
      if (order) state.turnedAway.add(phone);
      return error(trouble);
    }
    if (trouble === "forgetful") return order ? error(503) : send(true);
    if (trouble === "refusing") {
      if (order) plan.count("network: MoMo refuses a payment");
      return send();
    }
    if (state.down.MoMo) return outage("MoMo");
    return strike(phone, order ? `MoMo ${order.kind}` : "MoMo status", send);
  }

  const server = createServer({ keepAliveTimeout: 0 }, async (incoming, response) => {
    const rail = incoming.url.startsWith("/api/v3") ? ton : momo;
    const reply = await text(incoming)
      .then((body) => rail(incoming, body))
      .catch(() => "hang up" as const);
    if (reply === "hang up") response.destroy();
    else response.writeHead(reply.status, { "content-type": "application/json" }).end(reply.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return Object.assign(state, {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      server.close().closeAllConnections();
      agent.destroy();
    },
  });
}
