import { randomUUID } from "node:crypto";
import { TON } from "../drill/deal.ts";
import type { Claim, Stage } from "../drill/load.ts";

/** Each of these leaves something open with only what 0.1.0 knows, and gives the means to finish it later. */
export type Finish = () => Promise<Claim[]>;

const FLAT_FEE = 5_000_000n;
const STAKE_FEE = 1000;

export async function openDeal({ backend, chain, number }: Stage, { price = 10n * TON, hasPayee = true } = {}) {
  const id = randomUUID();
  const path = `/deals/${id}`;
  const [payee, payer] = await Promise.all(["to", "back"].map((end) => chain.addressOf(`${end} ${id}`)));
  const ids = { advertiser: `advertiser-${number}`, owner: `owner-${number}`, operator: "upgrade" };
  const input = { dealId: id, advertiserId: ids.advertiser, ownerId: ids.owner, amountNano: String(price) };
  const addresses = { refundAddress: payer, ...(hasPayee && { payoutAddress: payee }) };
  const open = () => backend.post("/deals", { ...input, ...addresses });
  const { depositAddress } = await open();

  const deal = {
    ...{ path, payee, open },
    pay: (amountNano = price) => chain.send({ from: ids.advertiser, to: depositAddress, amountNano }),
    shows: (field: string, value: string) => backend.waitFor(path, (view) => view[field] === value),
    command: (name: string, role: string, fields = {}) =>
      backend.post(`${role === "operator" ? "/admin" : ""}${path}/${name}`, {
        ...{ actor: { role, id: ids[role] }, reason: `${name} ${id}`, ...fields },
      }),
    fund: (amountNano = price) => deal.pay(amountNano).then(() => deal.shows("status", "FUNDED")),
    deliver: () => deal.command("markDelivered", "owner"),
    confirm: () => deal.command("confirmDelivery", "advertiser"),
    /** `gross` is the owner's share before commission, and `back` what else the payer is owed before its fee. */
    claims: (gross = price, back = price - gross): Claim[] => [
      { what: `${path}: the owner's coins`, expected: gross - gross / 10n, read: () => chain.balance(payee) },
      { what: `${path}: the payer's coins`, expected: back && back - FLAT_FEE, read: () => chain.balance(payer) },
    ],
    release: () =>
      deal
        .deliver()
        .then(deal.confirm)
        .then(() => deal.claims()),
  };
  return deal;
}

async function stake({ backend, number }: Stage, side: number) {
  const phone = `256772${String(2 * number + side).padStart(6, "0")}`;
  const amount = 5000 + 100 * number;
  const { queueId, playerId } = await backend.post(`/player/${phone}/stake`, { amount });
  const reaches = (wanted: string) => backend.waitFor(`/queue/${queueId}`, ({ status }) => status === wanted);
  return { phone, amount, playerId, reaches };
}

/** The first player wins, and withdraws everything. */
async function win({ backend, momo }: Stage, winner: Awaited<ReturnType<typeof stake>>): Promise<Claim[]> {
  const { phone, amount, playerId } = winner;
  const { sessionId } = await winner.reaches("matched");
  await backend.post(`/sessions/${sessionId}/result`, { outcome: "win", winnerId: playerId });
  const prize = (2 * amount * 85) / 100;
  await backend.post(`/player/${phone}/withdraw`, { amount: prize });
  async function read() {
    const { collected, disbursed } = await momo.totals(phone);
    return [collected, disbursed];
  }
  return [{ what: `player ${playerId}`, expected: [BigInt(amount + STAKE_FEE), BigInt(prize)], read }];
}

export const openBusiness: Record<string, (stage: Stage) => Promise<Finish>> = {
  async unpaid(stage) {
    const deal = await openDeal(stage);
    return () => deal.open().then(() => deal.fund().then(deal.release));
  },
  async underpaid(stage) {
    const deal = await openDeal(stage);
    await deal.pay(4n * TON);
    await deal.shows("receivedNano", String(4n * TON));
    return () => deal.fund(6n * TON).then(deal.release);
  },
  async "under review"(stage) {
    const deal = await openDeal(stage, { price: 2000n * TON });
    await deal.pay();
    await deal.shows("waitingFor", "depositReview");
    return () => deal.command("reviewDeposit", "operator", { approve: true }).then(deal.release);
  },
  async funded(stage) {
    const deal = await openDeal(stage);
    await deal.fund();
    return () => deal.command("cancel", "owner").then(() => deal.claims(0n));
  },
  async delivered(stage) {
    const deal = await openDeal(stage);
    await deal.fund().then(deal.deliver);
    return () => deal.confirm().then(() => deal.claims());
  },
  async disputed(stage) {
    const deal = await openDeal(stage);
    await deal.fund().then(() => deal.command("openDispute", "advertiser"));
    return () => deal.command("resolveDispute", "operator", { ownerShareBps: 5000 }).then(() => deal.claims(5n * TON));
  },
  async "settling, with nowhere to pay"(stage) {
    const deal = await openDeal(stage, { hasPayee: false });
    const claims = await deal.fund().then(deal.release);
    return () => deal.command("setAddress", "owner", { address: deal.payee }).then(() => claims);
  },
  async "ended, and paid again afterwards"(stage) {
    const deal = await openDeal(stage);
    await deal.fund().then(deal.release);
    await deal.shows("status", "COMPLETED_RELEASED");
    return async () => {
      await deal.pay(TON);
      await stage.backend.waitFor(deal.path, ({ transfers }) => transfers.some(({ purpose }) => purpose === "return"));
      return deal.claims(undefined, TON);
    };
  },
  async "a queued stake"(stage) {
    const first = await stake(stage, 0);
    await first.reaches("queued");
    return () => stake(stage, 1).then(() => win(stage, first));
  },
  async "a session"(stage) {
    const [first] = await Promise.all([stake(stage, 0), stake(stage, 1)]);
    await first.reaches("matched");
    return () => win(stage, first);
  },
  async "a pending withdrawal"(stage) {
    const [first] = await Promise.all([stake(stage, 0), stake(stage, 1)]);
    await first.reaches("matched");
    await stage.momo.setOutcome(first.phone, "pending");
    const claims = await win(stage, first);
    return () => stage.momo.setOutcome(first.phone, "succeed").then(() => claims);
  },
};
