import type { DealPlay } from "./deal.ts";

/** Each pays a deal where Holdfast cannot see it until after the deadline, and gives whether the coins came in time. */

/** Far more than the lag at which the watcher would rather catch up by account. */
const BLOCKS_PAST_THE_MISSING = 200;

async function payInOutage(deal: DealPlay, paymentSeconds: number): Promise<boolean> {
  const { network, until } = deal.stage;
  const deadline = await deal.open({}, { paymentSeconds });
  const refusedBefore = network.refusedWhileDown.TON;
  network.down.TON = true;
  const deposit = await deal.deposit(deal.terms.price);
  await deal.step(deposit);
  await deal.step({ type: "deadline", of: "unpaid" });
  await until("the outage", () => Date.now() > deadline.getTime() && network.refusedWhileDown.TON > refusedBefore);
  network.down.TON = false;
  return !deposit.afterDeadline;
}

async function payInMissingBlock(deal: DealPlay, paymentSeconds: number): Promise<boolean> {
  const { detours, miner, network, until, views, world } = deal.stage;
  const deadline = await deal.open({}, { paymentSeconds });
  await deal.addressOf("payer");
  miner.beforeBlockOf(deal.wallet, (seqno) => world.chain.configure({ lostBlocks: [seqno] }));
  const deposit = await deal.deposit(deal.terms.price);
  await deal.step(deposit);
  await deal.step({ type: "deadline", of: "unpaid" });

  await until("the chain to pass the deadline", async () => (await miner.nextBlock()) > deadline);
  await miner.hurry(BLOCKS_PAST_THE_MISSING);
  const polledBefore = network.headsServed;
  await until("the watcher to see those blocks", () => network.headsServed >= polledBefore + 5);
  // The deal expires, if it is going to, by the next check of its wallet.
  let isChecked = false;
  detours.set(deal.id, async (activity, run) => {
    const result = await run();
    isChecked ||= activity === "checkDealWallet";
    return result;
  });
  await until("a check of its wallet", () => isChecked || views.get(deal.id).status !== "AWAITING_PAYMENT");
  await miner.nextBlock();
  await world.chain.configure({ lostBlocks: [] });
  return !deposit.afterDeadline;
}

/** By the path that each takes. */
export const unseenDeposits = {
  "paid in time and seen late": payInOutage,
  "paid in a block that the indexer lacks for long": payInMissingBlock,
};
