import { Address } from "@ton/core";
import { readCursor } from "../../src/rails/ton/watch/cursor.ts";
import { runChecksOn } from "../support/reconciliation.ts";
import { diceFor } from "./dice.ts";
import { TON } from "./model/deal.ts";
import { show } from "./model/explain.ts";
import { playAll } from "./play/crowd.ts";
import { createDealPlay, receivedFrom, transactionsOf } from "./play/deal.ts";
import { settleSomehow } from "./play/deal-moves.ts";
import { createMatchPlay } from "./play/match.ts";
import { openStage, type Stage, type StageOptions } from "./play/stage.ts";
import { unseenDeposits } from "./play/unseen-deposits.ts";
import { dealScenarios } from "./scenarios/deals.ts";
import { matchScenarios } from "./scenarios/matches.ts";
import { runOutOfGas } from "./scenarios/usdt.ts";

export type Batch = { number: number; deals: number; matches: number };

const SCENARIOS_BETWEEN_SWEEPS = 150;
const MAX_UNSEEN_TRIES = 6;
/** What the platform puts in its treasury wallet first, for top-ups and the gas of USDT. */
const FLOAT = 100n * TON;
const moneyChecks = ["ledger-balanced", "seal", "balances", "chain", "deals", "matchmaking"];

/** The scenario for each place in the batch: first the tour, and then by weight. */
function cast(stage: Stage, batch: number, kind: "deal" | "match", index: number) {
  const scenarios = Object.entries(kind === "deal" ? dealScenarios : matchScenarios);
  const label = `${kind}-${batch}-${index}`;
  const dice = diceFor(stage.seed, label);
  const isTour = index < scenarios.length;
  const [name, scenario] = isTour
    ? scenarios[index]
    : dice.pick(scenarios.flatMap((entry) => Array(entry[1].weight ?? 1).fill(entry)));
  const subject = { label, rotation: isTour ? (scenario.rotation ?? index) : undefined };
  const play = kind === "deal" ? createDealPlay(stage, subject, dice) : createMatchPlay(stage, subject, dice, index);
  return { kind, label, name, play, run: () => scenario.play(play, isTour).then(() => play.ends?.()) };
}
type Part = ReturnType<typeof cast>;

function blame<T>({ label, name, play }: Part, work: Promise<T>): Promise<T> {
  return work.catch((cause) => {
    throw new Error(`${label}, "${name}": ${cause.message}\nScenario: ${show(play.choices)}`, { cause });
  });
}

/** A busy machine can miss the deadline with the deposit. That deal must then expire, and the next has twice as long. */
async function playUnseenDeposit(stage: Stage, batch: number, parts: Part[], name: string, index: number) {
  for (let tries = 0; tries < MAX_UNSEEN_TRIES; tries++) {
    const label = `deal-${batch}-unseen-${index}-${tries}`;
    const play = createDealPlay(stage, { label }, diceFor(stage.seed, label));
    const part = { kind: "deal", label, name, play };
    parts.push(part);
    if (!(await blame(part, unseenDeposits[name](play, 2 * 2 ** tries)))) continue;
    const { status } = await blame(part, play.reaches("FUNDED", "EXPIRED"));
    if (status === "EXPIRED") await blame(part, Promise.reject(new Error("It expired, though it was paid in time")));
    stage.plan.count(`deal: ${name}`);
    return { ...part, run: () => settleSomehow(play).then(play.ends) };
  }
  throw new Error("No deposit came before its deadline");
}

/** The treasury wallet gets its first TON only once a deal waits for it. */
async function playEmptyTreasury(stage: Stage, batch: number, parts: Part[], treasury: string) {
  const [label, name] = [`deal-${batch}-gas`, "waited for gas from an empty treasury"];
  const play = createDealPlay(stage, { label }, diceFor(stage.seed, label));
  const part = { kind: "deal", label, name, play };
  parts.push(part);
  await blame(part, runOutOfGas(play));
  await stage.miner.send({ from: "the platform's purse", to: treasury, amountNano: FLOAT });
  stage.plan.count(`deal: ${name}`);
  return { ...part, run: play.ends };
}

async function reconcile(stage: Stage, names: string[], { mayBeCutShort = false } = {}) {
  const { findings } = await stage.outages.avoid(() => runChecksOn(stage.world, ...names));
  const found = findings.filter(({ rule }) => !(mayBeCutShort && rule === "incomplete"));
  if (found.length > 0) throw new Error(`Reconciliation found ${show(found)}`);
}

async function sweep({ world }: Stage) {
  await world.client.workflow.execute("sweep", { workflowId: crypto.randomUUID(), taskQueue: world.taskQueue });
}

async function readEveryBlock({ world, until }: Stage) {
  const { head } = await world.chain.stats();
  await until("the watcher", async () => (await readCursor(world.db)).blockSeqno >= head);
}

/** Waits until Holdfast has read every block made so far, and has nothing left to do. */
async function drain(stage: Stage) {
  const { world, miner, until } = stage;
  const unfinished = () => world.rows`
    SELECT workflow_id FROM open_workflows UNION ALL SELECT workflow_id FROM wakeups
    UNION ALL SELECT tx_hash FROM ton_transactions WHERE NOT booked
    UNION ALL SELECT tx_hash FROM jetton_transactions WHERE NOT booked`;
  // Twice, since the last message's coins arrive a block after they left.
  for (let round = 0; round < 2; round++) {
    await miner.nextBlock();
    await readEveryBlock(stage);
    await until("everything to finish", async () => (await unfinished()).length === 0).catch(async (error) => {
      throw new Error(`${error.message}: ${show(await unfinished())}`);
    });
  }
}

const [JETTON_TRANSFER, JETTON_NOTICE, JETTON_EXCESS] = ["0x0f8a7ea5", "0x7362d09c", "0xd53276db"];

/** All that the chain took from a wallet of ours in one transaction. TON that a jetton wallet keeps counts too. */
function gasOf({ account_state_before: before, account_state_after: after, in_msg, out_msgs }): bigint {
  const paid = out_msgs.filter(({ opcode }) => opcode !== JETTON_TRANSFER);
  const sent = paid.reduce((total, { value }) => total + BigInt(value), 0n);
  const received = in_msg.bounced || in_msg.opcode === JETTON_EXCESS ? 0n : BigInt(in_msg.value ?? 0);
  return BigInt(before.balance ?? 0) + received - sent - BigInt(after.balance ?? 0);
}

async function audit(stage: Stage, parts: Part[], treasury: string, withdrawn: bigint) {
  const { world, plan } = stage;
  const due = { deal: FLOAT, match: 0n };
  const usdt = { due: 0n, held: (await world.chain.jettonWallet(treasury)).amount };
  let coins = withdrawn + (await world.chain.balance(treasury));
  for (const part of parts) {
    const {
      platform,
      platformUsdt = 0n,
      usdtLeft = 0n,
      paths,
      transactions = [],
    } = await blame(part, part.play.audit(treasury));
    stage.approver.audit(transactions, treasury);
    for (const path of paths) plan.count(`${part.kind}: ${path}`);
    plan.count(`checked: ${part.kind}`);
    due[part.kind] += platform;
    usdt.due += platformUsdt;
    usdt.held += usdtLeft;
    // A bounce pays its gas out of the coins that it takes back.
    for (const one of transactions) if (!one.out_msgs[0]?.bounced) coins += gasOf(one);
    if (part.kind === "deal") coins += await world.chain.balance(part.play.wallet);
  }
  const ofTreasury = await transactionsOf(stage, treasury);
  stage.approver.audit(ofTreasury, treasury);
  for (const one of ofTreasury) coins += gasOf(one);
  // The notice of a sweep of USDT brings a nanoTON of that sweep's gas.
  coins -= BigInt(ofTreasury.filter(({ in_msg }) => in_msg.opcode === JETTON_NOTICE).length);
  if (coins !== due.deal) throw new Error(`The platform's coins and gas come to ${coins}, not ${due.deal}`);
  if (usdt.held !== usdt.due) throw new Error(`The platform's USDT comes to ${usdt.held}, not ${usdt.due}`);
  const shillings = await world.balance("PLATFORM", "UGX");
  if (shillings !== due.match) throw new Error(`The platform has UGX ${shillings}, not ${due.match}`);
}

async function perform(stage: Stage, { number, deals, matches }: Batch) {
  const { world, plan, http } = stage;
  const treasury = Address.parse((await http("GET", "/admin/treasury")).address).toRawString();
  stage.subjects.set("sweep", { label: `sweep-${number}` }).set(treasury, { label: `treasury-${number}` });
  const spread = (kind, count: number) =>
    Array.from({ length: count }, (_, index) => ({ at: index / count, part: cast(stage, number, kind, index) }));
  const crowd = [...spread("deal", deals), ...spread("match", matches)].sort((a, b) => a.at - b.at);
  const parts = crowd.map(({ part }) => part);

  const first = await Promise.all([
    playEmptyTreasury(stage, number, parts, treasury),
    ...Object.keys(unseenDeposits).map((name, index) => playUnseenDeposit(stage, number, parts, name, index)),
  ]);
  await readEveryBlock(stage);
  stage.miner.mayJump = true;
  await playAll(
    [...first, ...crowd.map(({ part }) => part)].map((part, index) => async () => {
      await blame(part, part.run());
      if (index % SCENARIOS_BETWEEN_SWEEPS > 0) return;
      await Promise.all([sweep(stage), reconcile(stage, moneyChecks, { mayBeCutShort: true })]);
      plan.count("operator: sweep and reconciliation amid the traffic");
    }),
  );

  await plan.stop();
  await drain(stage);
  await sweep(stage);
  await drain(stage);
  const { withdrawableNano } = await http("GET", "/admin/treasury");
  const address = await world.chain.addressOf("platform");
  const memo = `revenue of batch ${number}`;
  await http("POST", "/admin/treasury/withdrawals", { address, memo, amountNano: withdrawableNano });
  await drain(stage);
  const arrivals = await receivedFrom(stage, address, treasury);
  const withdrawn = arrivals.reduce((total, { amount }) => total + amount, 0n);
  if (arrivals.some((one) => one.memo !== memo)) throw new Error(`The withdrawal lost its memo: ${show(arrivals)}`);
  if (withdrawn !== BigInt(withdrawableNano)) throw new Error(`Withdrew ${withdrawn}, not ${withdrawableNano}`);
  plan.count("operator: platform withdrawal");

  await audit(stage, parts, treasury, withdrawn);
  await reconcile(stage, [...moneyChecks, "stale", "workflows"]);
}

/** Plays a batch in a world of its own, and throws at the first thing that is wrong. */
export async function runBatch(options: StageOptions, batch: Batch, interrupted?: Promise<never>): Promise<void> {
  const stage = await openStage(options);
  try {
    await Promise.race([
      perform(stage, batch),
      stage.miner.stopped,
      stage.approver.stopped,
      interrupted ?? stage.miner.stopped,
    ]);
  } finally {
    await stage.close();
  }
}
