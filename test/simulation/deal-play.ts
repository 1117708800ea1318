import { isDeepStrictEqual } from "node:util";
import { Address } from "@ton/core";
import type { Dice } from "./dice.ts";
import type { Subject } from "./fault-plan.ts";
import { type Command, type DealEvent, type Deposit, dealOutcomes, type Terms, TON } from "./model/deal.ts";
import { show } from "./model/explain.ts";
import type { Stage } from "./stage.ts";

const JETTON_NOTICE = 0x7362d09c;
const finalStatuses = ["COMPLETED_RELEASED", "REFUNDED", "PARTIALLY_REFUNDED", "CANCELLED", "EXPIRED"];

export type DealPlay = ReturnType<typeof createDealPlay>;

function randomTerms(dice: Dice): Terms {
  return {
    price: dice.between(TON / 2n, dice.pick([2n, 100n, 100n, 1000n]) * TON),
    commissionBps: dice.pick([1000, 1000, 1000, 0, 1, 250, dice.below(9000)]),
    payoutTo: "owner",
    refundTo: dice.pick(["refund", null]),
    onVerificationTimeout: dice.pick(["release", "dispute"]),
  };
}

/** Asks the stand-in itself, past every fault. */
export async function transactionsOf(stage: Stage, account: string) {
  const reply = await fetch(`${stage.world.sandboxUrl}/api/v3/transactions?account=${account}&limit=1000`);
  return (await reply.json()).transactions;
}

export async function receivedFrom(stage: Stage, account: string, source: string): Promise<bigint> {
  return (await transactionsOf(stage, account))
    .map(({ in_msg }) => in_msg)
    .filter((message) => message.source?.toLowerCase() === source && !message.bounced)
    .reduce((total, { value }) => total + BigInt(value), 0n);
}

/** One deal: acts for its people, writes down what they did and were told, and at the end holds the chain to that. */
export function createDealPlay(stage: Stage, subject: Subject, dice: Dice) {
  const id = dice.uuid("deal");
  const target = { type: "deal", id } as const;
  const terms = randomTerms(dice);
  const steps: DealEvent[][] = [];
  const people = new Map<string, Promise<string>>();
  let commands = 0;
  let paymentDeadline = new Date(0);

  const walletName = (person: string) => `${person} of ${subject.label}`;
  function addressOf(person: string) {
    if (!people.has(person)) people.set(person, stage.world.chain.addressOf(walletName(person)));
    return people.get(person);
  }

  const deal = {
    ...{ id, terms, dice, stage, addressOf },
    wallet: "",
    scenario: { terms, steps, deadlines: {} },

    async open(changes: Partial<Terms> = {}, deadlines = {}) {
      Object.assign(terms, changes);
      deal.scenario.deadlines = deadlines;
      stage.subjects.set(id, subject);
      const { view, code } = await stage.open(target, {
        ...{ dealId: id, advertiserId: `advertiser-${id}`, ownerId: `owner-${id}`, amountNano: terms.price },
        ...{ commissionBps: terms.commissionBps, onVerificationTimeout: terms.onVerificationTimeout, deadlines },
        payoutAddress: terms.payoutTo && (await addressOf(terms.payoutTo)),
        refundAddress: terms.refundTo && (await addressOf(terms.refundTo)),
      });
      if (!view) throw new Error(`The deal was refused with ${code}`);
      deal.wallet = Address.parse(view.depositAddress).toRawString();
      stage.subjects.set(deal.wallet, subject);
      paymentDeadline = new Date(view.deadline ?? 0);
      return paymentDeadline;
    },

    async deposit(amount: bigint, from = "payer", kind?: Deposit["kind"]): Promise<DealEvent> {
      await addressOf(from);
      const time = await stage.miner.send({
        ...{ from: walletName(from), to: deal.wallet, amountNano: amount, bounce: kind === "bounceable" },
        ...(kind === "jetton" && { opcode: JETTON_NOTICE }),
      });
      return { type: "deposit", from, amount, kind, afterDeadline: time > paymentDeadline };
    },

    async command(name: string, role: Command["role"], fields: Partial<Command> = {}): Promise<DealEvent> {
      const key = `${name}-${commands++}`;
      const { to, ...rest } = fields;
      const argument = { actor: { role, id: `${role}-${id}` }, ...rest, ...(to && { address: await addressOf(to) }) };
      const { acknowledged } = await stage.command(target, name, argument, key);
      return { type: "command", name, role, ...fields, acknowledged };
    },

    /** Writes down events that race, or a single one. Gives whether each was acknowledged. */
    async step(...racing: (DealEvent | Promise<DealEvent>)[]) {
      const events = await Promise.all(racing);
      steps.push(events);
      dealOutcomes({ ...terms, payoutTo: terms.payoutTo ?? "nobody", refundTo: terms.refundTo ?? "nobody" }, steps);
      return events.map((event) => event.acknowledged);
    },
    pay: (amount = terms.price, from?: string, kind?: Deposit["kind"]) => deal.step(deal.deposit(amount, from, kind)),
    tell: async (name: string, role: Command["role"], fields?: Partial<Command>) =>
      (await deal.step(deal.command(name, role, fields)))[0],
    waitsFor: (what: string) => stage.shows(id, "waitingFor", what),
    reaches: (...statuses: string[]) => stage.shows(id, "status", ...statuses),
    ends: () => deal.reaches(...finalStatuses),

    /** Gives the outcome that the model allows and the chain shows. */
    async audit(treasury: string) {
      const received = {};
      for (const [person, address] of people) {
        const total = await receivedFrom(stage, await address, deal.wallet);
        if (total > 0n) received[person] = total;
      }
      const known = [treasury, ...(await Promise.all(people.values()))];
      const transactions = await transactionsOf(stage, deal.wallet);
      for (const { destination } of transactions.flatMap(({ out_msgs }) => out_msgs)) {
        if (!known.includes(destination.toLowerCase())) throw new Error(`Coins went to a stranger, ${destination}`);
      }
      const { status } = await stage.http("GET", `/api/v1/deals/${id}`);
      const allowed = dealOutcomes(terms, steps);
      const outcome = allowed.find((one) => one.status === status && isDeepStrictEqual(one.received, received));
      if (!outcome) throw new Error(`It is ${status} and paid ${show(received)}. The model allows ${show(allowed)}`);
      return { ...outcome, transactions };
    },
  };
  return deal;
}
