import { randomUUID } from "node:crypto";
import { openDeal, refusalOf, startDeal, TON } from "../support/deals.ts";
import { type Arena, freshAmount } from "../support/matchmaking.ts";

/** Called while a workflow is in the named state. */
export type Capture = (state: string, workflowId: string) => Promise<void>;

const reason = { reason: "Recorded: “quotes”, it's 🙂" };

async function whileFrozen(arena: Arena, account: string, work: () => Promise<void>) {
  await arena.post(`/admin/accounts/${account}/freeze`, reason);
  await work();
  await arena.post(`/admin/accounts/${account}/unfreeze`, reason);
}

async function reachDealStates(arena: Arena, capture: Capture) {
  const waits = async (deal, waitingFor: string) => {
    await deal.shows({ waitingFor });
    await capture(waitingFor, `deal:${deal.id}`);
  };
  const ends = async (deal, state: string) => {
    await deal.finish();
    await capture(state, `deal:${deal.id}`);
  };

  const released = await openDeal(arena, { description: reason.reason });
  await refusalOf(released.command("markDelivered", "owner"));
  await waits(released, "payment");
  await released.fund();
  await waits(released, "delivery");
  await released.command("markDelivered", "owner");
  await waits(released, "verification");
  await released.command("confirmDelivery", "advertiser");
  await arena.requested(`deal:${released.id}`);
  await waits(released, "transfer");
  await ends(released, "released");

  const large = await openDeal(arena, { amountNano: 2000n * TON });
  await large.pay();
  await large.reaches({ waitingFor: "confirmations" });
  await waits(large, "confirmations");
  await large.reaches({ waitingFor: "depositReview" });
  await waits(large, "depositReview");
  await large.command("reviewDeposit", "operator", { approve: true });
  await large.command("openDispute", "advertiser", reason);
  await waits(large, "disputeResolution");

  const homeless = await openDeal(arena, { payoutAddress: null, refundAddress: null });
  await homeless.pay(4n * TON, { from: "a-friend" });
  await homeless.pay(6n * TON);
  await homeless.reaches({ status: "FUNDED" });
  await homeless.command("openDispute", "owner");
  await whileFrozen(arena, homeless.accounts.escrow, async () => {
    await homeless.command("resolveDispute", "operator", { ownerShareBps: 5000 });
    await waits(homeless, "unfreeze");
  });
  await waits(homeless, "payoutAddress");
  await arena.post("/admin/payments/pause", reason);
  await homeless.command("setAddress", "owner", { address: homeless.payee });
  await waits(homeless, "refundAddress");
  await homeless.command("setAddress", "advertiser", { address: homeless.refundAddress });
  await waits(homeless, "operator");
  await arena.post("/admin/payments/resume", reason);
  await homeless.finish();

  const expired = await openDeal(arena, { deadlines: { paymentSeconds: 1 } });
  await arena.requested(`deal:${expired.id}`);
  await capture("walletCheck", `deal:${expired.id}`);
  await ends(expired, "expired");
  await expired.pay(TON);
  await arena.mineUntil(async () => (await expired.notices()).includes("deal.returned"));
  await ends(expired, "lateDeposit");

  const dealId = randomUUID();
  await refusalOf(startDeal(arena, { dealId }));
  await capture("refused", `deal:${dealId}`);
  return large;
}

async function reachMatchStates(arena: Arena, capture: Capture) {
  const ends = async (state: string, workflowId: string) => {
    await arena.result(workflowId);
    await capture(state, workflowId);
  };

  const [player, rival, late] = [await arena.newPlayer(), await arena.newPlayer(), await arena.newPlayer()];
  const amount = freshAmount();
  await player.answers("pending");
  const { queueId } = await player.stake(amount);
  await arena.requested(`stake:${queueId}`);
  await capture("payment", `stake:${queueId}`);
  await player.answers("succeed");
  await arena.pump();
  await arena.shows(`/queue/${queueId}`, { status: "queued" });
  await capture("opponent", `stake:${queueId}`);
  const { sessionId } = await rival.join(amount, "matched");
  await ends("matched", `stake:${queueId}`);

  await late.answers("pending");
  const cancelled = await late.stake(amount);
  await arena.requested(`stake:${cancelled.queueId}`);
  await arena.post(`/queue/${cancelled.queueId}/cancel`, reason);
  await capture("latePayment", `stake:${cancelled.queueId}`);

  const [path, match] = [`/sessions/${sessionId}`, `match:${sessionId}`];
  await capture("start", match);
  await arena.post(`${path}/start`);
  await capture("result", match);
  await whileFrozen(arena, player.accounts.winnings, async () => {
    await arena.post(`${path}/result`, { outcome: "win", winnerId: player.id });
    await capture("unfreeze", match);
  });
  await ends("completed", match);

  await player.answers("pending");
  await arena.post("/admin/payments/pause", reason);
  const withdrawal = `withdrawal:${(await player.withdraw(2000)).withdrawalId}`;
  await capture("operator", withdrawal);
  await arena.post("/admin/payments/resume", reason);
  await arena.requested(withdrawal);
  await capture("transfer", withdrawal);
  await player.answers("succeed");
  await arena.pump();
  await ends("completed", withdrawal);

  await player.answers("pending");
  const { withdrawalId } = await player.withdraw(3000);
  await arena.requested(`withdrawal:${withdrawalId}`);
  const [{ id }] = await arena.rows`SELECT id FROM momo_payments WHERE subject_id = ${withdrawalId}`;
  await arena.post(`/admin/momo_payments/${id}/resolve`, { ...reason, succeeded: false });
  await capture("resolved", `withdrawal:${withdrawalId}`);
  await player.withdraw(1000);
  await rival.join(freshAmount());
  await arena.newMatch();
  return [player, rival, late].map(({ phone }) => phone);
}

async function reachSendStates(arena: Arena, capture: Capture) {
  await arena.client.workflow.execute("sweep", { workflowId: "sweep", taskQueue: arena.taskQueue });
  await capture("completed", "sweep");
  await arena.mineUntil(async () => BigInt((await arena.get("/admin/treasury")).withdrawableNano) > TON);

  const sender = `send-ton:${arena.services.ton.keyring.addressOf("treasury")}`;
  const withdrawal = { address: await arena.chain.addressOf("cold"), amountNano: String(TON) };
  await arena.post("/admin/payments/pause", reason);
  const { id } = await arena.post("/admin/treasury/withdrawals", withdrawal, "recorded");
  await arena.pump();
  await capture("operator", sender);
  await arena.post("/admin/payments/resume", reason);
  await arena.requested(sender);
  await capture("transfer", sender);
  await arena.mineUntil(async () => (await arena.get(`/admin/treasury/withdrawals/${id}`)).status === "confirmed");
  await arena.result(sender);
  await capture("sent", sender);
}

/** Takes deals, stakes, sessions, withdrawals and wallets through every state in which their workflows wait. */
export async function reachEveryState(arena: Arena, capture: Capture = async () => {}) {
  const disputed = await reachDealStates(arena, capture);
  const phones = await reachMatchStates(arena, capture);
  await reachSendStates(arena, capture);
  return { disputed, phones };
}
