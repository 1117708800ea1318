import { hash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { Address } from "@ton/core";
import { createDealActivities } from "../../../activities/deals.ts";
import { type Dice, diceFor } from "../dice.ts";
import type { Subject } from "../faults/plan.ts";
import {
  type Asset,
  type Command,
  type DealEvent,
  type Deposit,
  dealOutcomes,
  type Payee,
  partsOf,
  receiptOf,
  type Terms,
  TON,
} from "../model/deal.ts";
import { show } from "../model/explain.ts";
import type { Stage } from "./stage.ts";

const JETTON_NOTICE = 0x7362d09c;
const finalStatuses = ["COMPLETED_RELEASED", "REFUNDED", "PARTIALLY_REFUNDED", "CANCELLED", "EXPIRED"];

export type DealPlay = ReturnType<typeof createDealPlay>;

/** The last fills its 120 bytes. */
export const memos = ["104729", "order #7 & co = 100%+", ' <b>"Grüße"</b> 🙂', "é".repeat(60)];

function randomTerms(dice: Dice, isTour: boolean): Terms {
  // More is dust on the way to the masterchain, which would take a scenario off the paths of its tour.
  const payee = (name: string) =>
    `${name}${dice.chance(20) && !isTour ? " on the masterchain" : ""}${dice.chance(30) ? `#${dice.pick(memos)}` : ""}`;
  return {
    price: dice.between(TON / 2n, dice.pick([2n, 100n, 100n, 1000n]) * TON),
    commissionBps: dice.pick([1000, 1000, 1000, 0, 1, 250, dice.below(9000)]),
    payoutTo: payee("owner"),
    refundTo: dice.pick([payee("refund"), null]),
    onVerificationTimeout: dice.pick(["release", "dispute"]),
  };
}

/** Asks the simulator itself, past every fault. */
export async function transactionsOf(stage: Stage, account: string) {
  const reply = await fetch(`${stage.world.sandboxUrl}/api/v3/transactions?account=${account}&limit=1000`);
  return (await reply.json()).transactions;
}

/** What arrived, and with which comment. */
export async function receivedFrom(stage: Stage, account: string, source: string) {
  return (await transactionsOf(stage, account))
    .map(({ in_msg }) => in_msg)
    .filter((message) => message.source?.toLowerCase() === source && !message.bounced)
    .map(({ value, message_content }) => ({ amount: BigInt(value), memo: message_content?.decoded?.comment }));
}

/** One deal: acts for its people, writes down what they did and were told, and at the end holds the chain to that. */
export function createDealPlay(stage: Stage, subject: Subject, dice: Dice) {
  const id = dice.uuid("deal");
  const target = { type: "deal", id } as const;
  const terms = randomTerms(dice, subject.rotation !== undefined);
  const steps: DealEvent[][] = [];
  const people = new Map<string, Promise<string>>();
  let commands = 0;
  let hasSeenUsdt = false;
  let paymentDeadline = new Date(0);

  const walletName = (person: string) => `${person} of ${subject.label}`;
  function addressOf(payee: Payee) {
    const { person, isOnMasterchain } = partsOf(payee);
    if (!people.has(person)) {
      const name = walletName(person);
      people.set(
        person,
        isOnMasterchain ? Promise.resolve(`-1:${hash("sha256", name)}`) : stage.world.chain.addressOf(name),
      );
    }
    return people.get(person);
  }

  /** In one of the forms in which people give an address and its memo. */
  async function given(payee: Payee | null | undefined, addressField: string, memoField: string) {
    if (!payee) return {};
    const { memo } = partsOf(payee);
    const form = diceFor(id, payee).pick(["fields", "fields", "link"]);
    const address = await addressOf(payee);
    if (form === "fields") return { [addressField]: address, [memoField]: /^\d+$/.test(memo) ? Number(memo) : memo };
    const text = memo ? `?text=${encodeURIComponent(memo)}` : "";
    return { [addressField]: `ton://transfer/${Address.parse(address).toString({ bounceable: false })}${text}` };
  }

  /** As a worker with this flat fee would open it: the fee is fixed on a deal when it is made. */
  function openWith(flatFeeNano: bigint) {
    const { ton } = stage.world.services;
    const { openDeal } = createDealActivities({ ...ton, defaults: { ...ton.defaults, flatFeeNano } });
    stage.detours.set(id, (activity, run, [step, input]) => (activity === "openDeal" ? openDeal(step, input) : run()));
  }

  async function sendCommand(
    send: Stage["command"],
    name: string,
    role: Command["role"],
    fields: Partial<Command> = {},
  ): Promise<DealEvent> {
    const key = `${name}-${commands++}`;
    const { to, ...rest } = fields;
    const argument = { actor: { role, id: `${role}-${id}` }, ...rest, ...(await given(to, "address", "memo")) };
    const { acknowledged, view } = await send(target, name, argument, key);
    if (view) deal.deadline = view.deadline && new Date(view.deadline);
    return { type: "command", name, role, ...fields, acknowledged };
  }

  const deal = {
    ...{ id, terms, dice, stage, addressOf },
    wallet: "",
    /** As the last answer gave it. */
    deadline: null as Date | null,
    choices: { terms, steps, deadlines: {} },

    async open(changes: Partial<Terms> = {}, deadlines = {}) {
      Object.assign(terms, changes);
      deal.choices.deadlines = deadlines;
      stage.subjects.set(id, subject);
      if (terms.flatFee) openWith(terms.flatFee);
      const { view, code } = await stage.open(target, {
        ...{ dealId: id, advertiserId: `advertiser-${id}`, ownerId: `owner-${id}` },
        ...(terms.asset ? { asset: terms.asset, amount: terms.price } : { amountNano: terms.price }),
        ...{ commissionBps: terms.commissionBps, onVerificationTimeout: terms.onVerificationTimeout, deadlines },
        ...(await given(terms.payoutTo, "payoutAddress", "payoutMemo")),
        ...(await given(terms.refundTo, "refundAddress", "refundMemo")),
      });
      if (!view) throw new Error(`The deal was refused with ${code}`);
      deal.wallet = Address.parse(view.depositAddress).toRawString();
      stage.subjects.set(deal.wallet, subject);
      paymentDeadline = new Date(view.deadline ?? 0);
      return paymentDeadline;
    },

    async deposit(amount: bigint, from = "payer", kind?: Deposit["kind"], asset = terms.asset): Promise<DealEvent> {
      await addressOf(from);
      hasSeenUsdt ||= asset === "USDT";
      const details =
        asset === "USDT"
          ? { amount, forwardNano: kind === "silent" ? 0n : 1n, jetton: kind === "look-alike" ? "USDT2" : "USDT" }
          : { amountNano: amount, bounce: kind === "bounceable", ...(kind === "jetton" && { opcode: JETTON_NOTICE }) };
      const time = await stage.miner.send({ from: walletName(from), to: deal.wallet, ...details });
      return { type: "deposit", from, amount, kind, asset, afterDeadline: time > paymentDeadline };
    },

    /** As USDT's issuer. The person can be "the deal". */
    async lock(person: string, isLocked: boolean) {
      await stage.world.chain.lockJetton(person === "the deal" ? deal.wallet : await addressOf(person), isLocked);
      await stage.miner.nextBlock();
      await deal.step({ type: "lock", person, isLocked });
    },

    command: (name: string, role: Command["role"], fields?: Partial<Command>) =>
      sendCommand(stage.command, name, role, fields),
    commandUnheard: (name: string, role: Command["role"], fields?: Partial<Command>) =>
      sendCommand(stage.commandUnheard, name, role, fields),

    /** Writes down events that race, or a single one. Gives whether each was acknowledged. */
    async step(...racing: (DealEvent | Promise<DealEvent>)[]) {
      const events = await Promise.all(racing);
      steps.push(events);
      dealOutcomes({ ...terms, payoutTo: terms.payoutTo ?? "nobody", refundTo: terms.refundTo ?? "nobody" }, steps);
      return events.map((event) => event.acknowledged);
    },
    pay: (amount = terms.price, from?: string, kind?: Deposit["kind"], asset?: Asset) =>
      deal.step(deal.deposit(amount, from, kind, asset)),
    tell: async (name: string, role: Command["role"], fields?: Partial<Command>) =>
      (await deal.step(deal.command(name, role, fields)))[0],
    waitsFor: (what: string) => stage.shows(id, "waitingFor", what),
    reaches: (...statuses: string[]) => stage.shows(id, "status", ...statuses),
    ends: () => deal.reaches(...finalStatuses),

    /** Gives the outcome that the model allows and the chain shows. */
    async audit(treasury: string) {
      const { chain } = stage.world;
      const received = {};
      function add(person: string, memo: string | null | undefined, asset: Asset, amount: bigint) {
        const receipt = receiptOf(memo == null ? person : `${person}#${memo}`, asset);
        received[receipt] = (received[receipt] ?? 0n) + amount;
      }
      for (const [person, address] of people) {
        for (const { amount, memo } of await receivedFrom(stage, await address, deal.wallet))
          add(person, memo, "TON", amount);
        for (const { from, amount, comment } of hasSeenUsdt && !partsOf(person).isOnMasterchain
          ? await chain.receivedJettons(await address)
          : []) {
          if (from === deal.wallet) add(person, comment, "USDT", amount);
        }
      }
      const jettons = await chain.jettonWallet(deal.wallet);
      const known = [treasury, jettons.wallet, ...(await Promise.all(people.values()))];
      const transactions = await transactionsOf(stage, deal.wallet);
      for (const { destination } of transactions.flatMap(({ out_msgs }) => out_msgs)) {
        if (!known.includes(destination.toLowerCase())) throw new Error(`Coins went to a stranger, ${destination}`);
      }
      const { status } = await stage.http("GET", `/api/v1/deals/${id}`);
      const allowed = dealOutcomes(terms, steps);
      const outcome = allowed.find((one) => one.status === status && isDeepStrictEqual(one.received, received));
      if (!outcome) throw new Error(`It is ${status} and paid ${show(received)}. The model allows ${show(allowed)}`);
      return { ...outcome, transactions, usdtLeft: jettons.amount };
    },
  };
  return deal;
}
