import type { FastifyInstance, FastifyRequest } from "fastify";
import { z } from "zod";
import { HoldfastError } from "../../../common/errors.ts";
import { optional, parseInput } from "../../../common/input.ts";
import { amountInput, MAX_AMOUNT } from "../../../common/money/amounts.ts";
import { jettonAmountInput, jettonWalletAddress, parseAddress } from "../../../rails/ton/rules/index.ts";
import { loadState } from "../emulator.ts";
import type { LocalChain } from "../local-chain.ts";
import { listReceivedJettons } from "../received.ts";
import { nameInput, senderWallet } from "../senders.ts";
import { localJetton, USDT } from "./contracts.ts";
import { readJettonWallet, statusOf } from "./issuer-powers.ts";

const sendInput = z
  .strictObject({
    from: nameInput,
    to: z.string(),
    amount: jettonAmountInput,
    jetton: optional(nameInput),
    forwardNano: optional(amountInput),
    comment: optional(z.string().max(2000)),
    responseTo: optional(z.string()),
  })
  .refine(({ jetton = USDT, amount }) => jetton !== USDT || amount <= MAX_AMOUNT, {
    path: ["amount"],
    error: `must be at most ${MAX_AMOUNT}, which is more USDT than there is`,
  });

const lockRule = 'must be true, false, "sending" or "receiving"';
const lockInput = z.strictObject({ locked: z.union([z.boolean(), z.enum(["sending", "receiving"])], lockRule) });
const seizureInput = z.strictObject({ amount: jettonAmountInput });

function parseOwner(text: string, field: string): string {
  const owner = parseAddress(text, "testnet", field);
  if (owner.startsWith("0:")) return owner;
  throw new HoldfastError("INVALID_INPUT", `${field}: is on the masterchain, where no one can hold jettons`);
}

function targetOf({ params }: FastifyRequest) {
  const given = parseInput(z.object({ jetton: nameInput, owner: z.string() }), params);
  const owner = parseAddress(given.owner, "testnet", "owner");
  return { jetton: given.jetton, owner, wallet: jettonWalletAddress(localJetton(given.jetton), owner) };
}

/** The routes with which a test plays a jetton's holders and its issuer. */
export function jettonRoutes(app: FastifyInstance, chain: LocalChain): void {
  function show(wallet: string) {
    const { amount = 0n, status = 0 } = readJettonWallet(loadState(chain.store.state(wallet))) ?? {};
    return { amount: String(amount), wallet, locked: status !== 0 };
  }

  /** While blocks come by themselves, the reply waits for one. */
  async function settle(): Promise<void> {
    if (chain.settings.autoMine && chain.store.queueLength() > 0) await chain.mine(1, 0);
  }

  app.post("/ton/jettons/send", async (request) => {
    const { jetton = USDT, forwardNano = 1n, amount, ...send } = parseInput(sendInput, request.body);
    const to = parseOwner(send.to, "to");
    const responseTo =
      send.responseTo === undefined ? undefined : parseAddress(send.responseTo, "testnet", "responseTo");
    const amounts = { amount: String(amount), forwardNano: String(forwardNano) };
    chain.enqueue({ ...send, ...amounts, kind: "jettonSend", jetton, to, responseTo });
    return { from: senderWallet(send.from).address };
  });

  app.get("/ton/jettons/:jetton/:owner", async (request) => show(targetOf(request).wallet));

  app.get("/ton/jettons/:jetton/:owner/received", async (request) => ({
    items: listReceivedJettons(chain.store, targetOf(request).wallet),
  }));

  app.put("/ton/jettons/:jetton/:owner", async (request) => {
    const { wallet, ...target } = targetOf(request);
    const { locked } = parseInput(lockInput, request.body);
    const allows = (action: typeof locked) => locked !== true && locked !== action;
    const status = statusOf({ maySend: allows("sending"), mayReceive: allows("receiving") });
    chain.enqueue({ ...target, kind: "jettonLock", status });
    await settle();
    return show(wallet);
  });

  app.post("/ton/jettons/:jetton/:owner/seize", async (request) => {
    const { wallet, ...target } = targetOf(request);
    const { amount } = parseInput(seizureInput, request.body);
    await settle();
    const held = BigInt(show(wallet).amount);
    if (held < amount) {
      throw new HoldfastError("INSUFFICIENT_FUNDS", `amount: is ${amount}, but the jetton wallet holds only ${held}`);
    }
    chain.enqueue({ ...target, kind: "jettonSeizure", amount: String(amount) });
    await settle();
    return show(wallet);
  });
}
