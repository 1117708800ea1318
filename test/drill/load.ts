import { randomUUID } from "node:crypto";
import type { MomoSandboxClient } from "../../src/dev/momo/client.ts";
import type { SandboxClient } from "../../src/dev/ton/client.ts";
import type { Backend } from "./backend.ts";
import { openDeal, TON } from "./deal.ts";
import type { Random } from "./random.ts";

/** Each scenario plays to its end and gives what its people must then hold, by figures of its own. */

export type Stage = { backend: Backend; chain: SandboxClient; momo: MomoSandboxClient; random: Random; number: number };
export type Claim = { what: string; expected: unknown; read(): Promise<unknown> };

const STAKE_FEE = 1000;

export async function playDeal(stage: Stage): Promise<Claim[]> {
  const { random, number } = stage;
  const deal = await openDeal(stage);
  const { command, price } = deal;
  // It would be valid later, which is when a reset sends it again.
  await command("markDelivered", "owner", {}, "INVALID_STATE");
  await command("extendDeadline", "owner", { seconds: 60 });

  const ending = random.pick(["release", "overpay", "refund", "split", "race", "careless"]);
  await deal.fund(ending === "overpay" ? TON : 0n);
  if (number % 2 === 0) await deal.payAsStrangers();

  let gross = price;
  if (ending === "refund") {
    await command("cancel", "owner");
    gross = 0n;
  } else if (ending === "split") {
    await command("openDispute", "advertiser");
    await command("resolveDispute", "operator", { ownerShareBps: 2500 });
    gross = price / 4n;
  } else if (ending === "careless") {
    await command("openDispute", "advertiser");
    gross = await deal.ruleOnce();
  } else if (ending === "race") {
    const racing = ["cancel", "markDelivered"].map((name) => command(name, "owner", {}, "ok", "INVALID_STATE"));
    const [cancelled, delivered] = (await Promise.all(racing)).map(({ code }) => !code);
    if (cancelled === delivered) throw new Error(`Deal ${deal.id} took both of two racing commands, or neither`);
    if (cancelled) gross = 0n;
    else await command("confirmDelivery", "advertiser");
  } else {
    await command("markDelivered", "owner");
    await command("confirmDelivery", "advertiser");
  }
  return deal.claims(gross);
}

export async function playMatch({ backend, momo, random, number }: Stage): Promise<Claim[]> {
  // No other match has this stake, so these two meet.
  const amount = 5000 + 100 * number;
  const phones = [0, 1].map((side) => `256772${String(2 * number + side).padStart(6, "0")}`);
  const stakes = await Promise.all(phones.map((phone) => backend.post(`/player/${phone}/stake`, { amount })));
  await backend.post(`/player/${phones[0]}/stake`, { amount }, "ALREADY_QUEUED");
  const { sessionId } = await backend.waitFor(`/queue/${stakes[0].queueId}`, ({ status }) => status === "matched");

  const path = `/sessions/${sessionId}`;
  const winner = random.pick([0, 1, 0, 1, null]);
  const result = winner === null ? { outcome: "draw" } : { outcome: "win", winnerId: stakes[winner].playerId };
  await backend.post(`${path}/start`, {});
  await backend.post(`${path}/result`, { ...result, reason: `result ${randomUUID()}` });
  await backend.post(`${path}/result`, { outcome: "cancel", reason: `result ${randomUUID()}` }, "INVALID_STATE");

  const prize = (2 * amount * 85) / 100;
  // Enough stays that a withdrawal made twice would be covered.
  const withdrawn = 2000;
  if (winner !== null) {
    await backend.post(`/player/${phones[winner]}/withdraw`, { amount: withdrawn });
    await backend.post(`/player/${phones[winner]}/withdraw`, { amount: prize }, "INSUFFICIENT_FUNDS");
  }

  return phones.map((phone, side) => ({
    what: `${path}: player ${side}`,
    expected: {
      collected: BigInt(amount + STAKE_FEE),
      disbursed: BigInt(side === winner ? withdrawn : 0),
      feeExempt: String(winner === null ? amount : 0),
      winnings: String(side === winner ? prize - withdrawn : 0),
    },
    async read() {
      const { feeExempt, winnings } = await backend.call(`/player/${phone}`);
      return { ...(await momo.totals(phone)), feeExempt, winnings };
    },
  }));
}
