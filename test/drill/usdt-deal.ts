import { randomUUID } from "node:crypto";
import { Address } from "@ton/core";
import {
  type Command,
  type DealEvent,
  dealOutcomes,
  receiptOf,
  type Terms,
  TON,
  USDT,
} from "../simulation/model/deal.ts";
import type { Claim, Stage } from "./load.ts";

/** USDT deals. What their people must hold at the end comes from the simulation's model. */

async function openFundedDeal({ backend, chain, random, number }: Stage) {
  const id = randomUUID();
  const path = `/deals/${id}`;
  const people = ["owner", "exchange", "refund"];
  const address = Object.fromEntries(
    await Promise.all(people.map(async (person) => [person, await chain.addressOf(`${person} ${id}`)])),
  );
  const terms: Terms = {
    ...{ asset: "USDT", price: BigInt(2 + random.below(900)) * USDT, commissionBps: 1000 },
    ...{ payoutTo: "owner", refundTo: "refund#back ✓", onVerificationTimeout: "dispute" },
  };
  const parties = { advertiser: `advertiser-${number}`, owner: `owner-${number % 3}`, operator: "drill" };
  const { depositAddress } = await backend.post("/deals", {
    ...{
      dealId: id,
      advertiserId: parties.advertiser,
      ownerId: parties.owner,
      asset: "USDT",
      amount: String(terms.price),
    },
    ...{ payoutAddress: address.owner, refundAddress: address.refund, refundMemo: "back ✓" },
  });
  const wallet = Address.parse(depositAddress).toRawString();
  const amount = terms.price + random.pick([0n, 0n, 3n * USDT]);
  await chain.sendJetton({ from: `payer-${number}`, to: wallet, amount, forwardNano: 0n });
  const steps: DealEvent[][] = [[{ type: "deposit", from: "payer", amount, kind: "silent", afterDeadline: false }]];
  const waitFor = (isThere: (view) => boolean) => backend.waitFor(path, isThere);
  await waitFor(({ status }) => status === "FUNDED");

  async function command(name: string, role: Command["role"], { to, ...fields }: Partial<Command> = {}) {
    const argument = { actor: { role, id: parties[role] }, reason: `${name} ${randomUUID()}`, ...fields };
    const url = `${role === "operator" ? "/admin" : ""}${path}/${name}`;
    await backend.post(url, { ...argument, ...(to && { address: address[to] }) });
    steps.push([{ type: "command", name, role, to, ...fields, acknowledged: true }]);
  }

  async function read() {
    const received = {};
    for (const person of people) {
      for (const credit of await chain.receivedJettons(address[person])) {
        const receipt = receiptOf(credit.comment === null ? person : `${person}#${credit.comment}`, "USDT");
        received[receipt] = (received[receipt] ?? 0n) + credit.amount;
      }
    }
    return { status: (await backend.call(path)).status, received };
  }

  return {
    ...{ command, waitFor },
    async release() {
      await command("markDelivered", "owner");
      await command("confirmDelivery", "advertiser");
    },
    async lock(person: string, isLocked: boolean) {
      await chain.lockJetton(address[person] ?? wallet, isLocked);
      steps.push([{ type: "lock", person, isLocked }]);
    },
    /** Also waits for a return, so that one retry serves all that has failed. */
    payoutFails: () =>
      waitFor(({ transfers }) => {
        const sent = transfers.filter(({ direction }) => direction === "OUT");
        return (
          sent.some(({ status, purpose }) => purpose === "payout" && status === "failed") &&
          sent.every(({ status }) => status !== "pending")
        );
      }),
    claims(): Claim[] {
      const [{ status, received }] = dealOutcomes(terms, steps);
      return [{ what: `${path}: its status and its people's USDT`, expected: { status, received }, read }];
    },
  };
}

export const usdtCounts = { "USDT payouts that bounced": 0, "USDT deals that were locked": 0 };
let played = 0;

/** The endings take turns, with the failures first. */
export async function playUsdtDeal(stage: Stage): Promise<Claim[]> {
  const ending = ["bounce", "lock", "split", "refund", "release"][played++ % 5];
  const deal = await openFundedDeal(stage);
  if (ending === "refund") {
    await deal.command("cancel", "owner");
  } else if (ending === "split") {
    await deal.command("openDispute", "advertiser");
    await deal.command("resolveDispute", "operator", { ownerShareBps: 2500 });
  } else if (ending === "bounce") {
    await deal.lock("owner", true);
    await deal.release();
    await deal.payoutFails();
    await deal.command("setAddress", "owner", { to: "exchange" });
    usdtCounts["USDT payouts that bounced"] += 1;
  } else if (ending === "lock") {
    await deal.lock("the deal", true);
    await deal.release();
    await deal.payoutFails();
    await deal.lock("the deal", false);
    await deal.command("retryTransfer", "operator");
    usdtCounts["USDT deals that were locked"] += 1;
  } else {
    await deal.release();
  }
  return deal.claims();
}

/** Comes first, before a sweep can fill the treasury wallet. The deal then has to finish amid the faults. */
export async function playEmptyTreasury(stage: Stage): Promise<Claim[]> {
  const deal = await openFundedDeal(stage);
  await deal.release();
  await deal.waitFor(({ waitingFor }) => waitingFor === "gas");
  const { address } = await stage.backend.call("/admin/treasury");
  await stage.chain.send({ from: "the platform's purse", to: address, amountNano: 1000n * TON });
  return deal.claims();
}
