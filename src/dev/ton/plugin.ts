import type { FastifyInstance } from "fastify";
import { z } from "zod";
import { optional, parseInput } from "../../common/input.ts";
import { amountInput } from "../../common/money/amounts.ts";
import { parseAddress } from "../../rails/ton/rules/index.ts";
import { loadState } from "./emulator.ts";
import { jettonRoutes } from "./jettons/routes.ts";
import { openLocalChain } from "./local-chain.ts";
import { listReceived } from "./received.ts";
import { nameInput, senderWallet } from "./senders.ts";
import { changeSettings } from "./settings.ts";
import { v3Routes } from "./v3/routes.ts";

const sendInput = z.strictObject({
  from: nameInput,
  to: z.string(),
  amountNano: amountInput,
  bounce: optional(z.boolean()),
  comment: optional(z.string().max(2000)),
  opcode: optional(z.uint32()),
});

const blocksInput = z.strictObject({
  count: optional(z.int().min(1).max(100_000)),
  advanceSeconds: optional(z.int().min(0)),
});

/** The local chain: TON Center's routes under /api/v3, and the routes that steer it under /ton. */
export async function tonSimulator(
  app: FastifyInstance,
  { dataDir, autoMine }: { dataDir: string | undefined; autoMine: boolean },
): Promise<void> {
  const onError = (error: unknown) => app.log.error(error, "The local chain failed while making a block");
  const chain = await openLocalChain({ dataDir, autoMine, onError });
  const stats = { requests: 0 };
  app.addHook("onClose", chain.close);
  await app.register(v3Routes, { prefix: "/api/v3", chain, stats });
  jettonRoutes(app, chain);

  app.post("/ton/send", async (request) => {
    const send = parseInput(sendInput, request.body);
    const to = parseAddress(send.to, "testnet", "to");
    chain.enqueue({ ...send, kind: "send", to, amountNano: String(send.amountNano), bounce: send.bounce ?? false });
    return { from: senderWallet(send.from).address };
  });

  app.put("/ton/settings", async (request) => {
    changeSettings(chain.settings, request.body);
    // Whoever turns mining off can rely on the head standing still from the reply on.
    if (!chain.settings.autoMine) await chain.idle();
    return chain.settings;
  });

  app.post("/ton/blocks", async (request) => {
    const { count = 1, advanceSeconds = 0 } = parseInput(blocksInput, request.body ?? {});
    const { seqno, timeSeconds } = await chain.mine(count, advanceSeconds);
    return { head: seqno, time: new Date(timeSeconds * 1000).toISOString() };
  });

  app.get("/ton/stats", async () => ({ requests: stats.requests, head: chain.store.head().seqno }));

  app.get("/ton/wallets/:name", async (request) => {
    const { name } = parseInput(z.object({ name: nameInput }), request.params);
    return { address: senderWallet(name).address };
  });

  app.get<{ Params: { address: string } }>("/ton/accounts/:address", async (request) => {
    const address = parseAddress(request.params.address, "testnet", "address");
    const { account } = loadState(chain.store.state(address));
    return { address, balanceNano: String(account?.storage.balance.coins ?? 0n) };
  });

  app.get<{ Params: { address: string } }>("/ton/accounts/:address/received", async (request) => ({
    items: listReceived(chain.store, parseAddress(request.params.address, "testnet", "address")),
  }));
}
