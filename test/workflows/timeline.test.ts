import { defaultPayloadConverter } from "@temporalio/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import { connect, type Holdfast } from "../../src/client/index.ts";
import { wake } from "../../src/runtime/wakeups/wakeups.ts";
import { openDeal, TON } from "../support/deals.ts";
import { type Arena, createArena, freshAmount } from "../support/matchmaking.ts";

let arena: Arena;
let holdfast: Holdfast;
beforeAll(async () => {
  arena = await createArena({ server: "dev" });
  holdfast = await connect({ temporal: arena.client, timeoutSeconds: 60 });
});
afterAll(() => arena.close());

const decode = (values) => values?.payloads?.[0] && defaultPayloadConverter.fromPayload(values.payloads[0]);
const handleOf = (workflowId: string) => arena.client.workflow.getHandle(workflowId);
const runOf = async (workflowId: string) => (await handleOf(workflowId).describe()).runId;
const detailsOf = async (workflowId: string) =>
  (await handleOf(workflowId).query("__temporal_workflow_metadata")).currentDetails;

/** A run as the Temporal UI labels it. */
async function timelineOf(workflowId: string) {
  const { events } = await handleOf(workflowId).fetchHistory();
  const all = (kind: string) => events.flatMap((event) => event[`${kind}EventAttributes`] ?? []);
  const steps = all("markerRecorded").map(({ details }) => ({
    name: decode(details.data).activity_type,
    ...decode(details.result),
  }));
  return {
    length: events.length,
    signals: all("workflowExecutionSignaled").map(({ signalName }) => signalName),
    names: steps.map(({ name }) => name),
    steps,
    calls: all("activityTaskCompleted").map(({ result }) => decode(result)),
    timersPending: all("timerStarted").length - all("timerFired").length - all("timerCanceled").length,
  };
}

async function finishedDeal() {
  const deal = await openDeal(arena);
  await deal.fund();
  await deal.command("markDelivered", "owner");
  await arena.post(`/deals/${deal.id}/confirmDelivery`, { actor: { role: "system", id: "backend" } }, "release");
  await arena.requested(`deal:${deal.id}`);
  return { ...deal, workflowId: `deal:${deal.id}`, ended: await deal.finish() };
}

test("a happy deal's timeline says what arrived, what was posted and what left, in at most 52 events", async () => {
  const { workflowId, ended } = await finishedDeal();
  const [deposit, payout] = ended.transfers.map(({ txHash }) => txHash);
  const { length, signals, steps, calls, timersPending } = await timelineOf(workflowId);
  expect(signals).toEqual(["depositSeen", "transferLanded"]);
  expect(steps).toMatchObject([
    { name: "openDeal", events: ["accepted", "addressIssued"], postings: [] },
    {
      name: "postDeposit",
      events: ["depositConfirmed", "funded"],
      postings: ["ESCROW_DEPOSIT: EXTERNAL_TON -10 TON, ESCROW +10 TON"],
      txHashes: [deposit],
    },
    { name: "recordDelivery", events: ["delivered"] },
    {
      name: "postRelease",
      postings: [
        "ESCROW_RELEASE: ESCROW -10 TON, COMMISSION +1 TON, OWNER_PENDING +9 TON",
        "HOLD: OWNER_PENDING 9 TON",
      ],
    },
    {
      name: "confirmTransfer",
      events: ["released"],
      postings: ["OWNER_WITHDRAWAL: OWNER_PENDING -9 TON, EXTERNAL_TON +9 TON"],
      txHashes: [payout],
    },
  ]);
  expect(calls[0]).toMatchObject({ sent: `${workflowId}:payout`, messageHash: expect.any(String), seqno: 0 });
  expect(timersPending).toBe(0);
  // On a busy machine the chain can be slower than the pause after a send. Each repeat of that is 11 events.
  expect(length - 11 * (calls.length - 1)).toBeLessThanOrEqual(52);
  expect(await detailsOf(workflowId)).toMatch(new RegExp(`postDeposit.*${deposit}.*confirmTransfer.*${payout}`, "s"));
});

test("the details count a large deposit's confirmations", async () => {
  const deal = await openDeal(arena, { amountNano: 500n * TON });
  const workflowId = `deal:${deal.id}`;
  await deal.pay();
  await arena.mineUntil(async () => (await arena.rows`SELECT 1 FROM ton_transactions WHERE deal_id = ${deal.id}`)[0]);
  for (const count of [1, 2]) {
    await arena.until(async () => (await detailsOf(workflowId)).includes(`500 TON has ${count} of 3 confirmations`));
    await arena.mine();
  }
  await deal.shows({ status: "FUNDED" });
  const { names } = await timelineOf(workflowId);
  expect(names).toEqual(["openDeal", "countConfirmations", "countConfirmations", "postDeposit"]);
});

test("a stake that expires, a match and a withdrawal name their money", async () => {
  const player = await arena.newPlayer();
  const { queueId } = await holdfast.stakes.open({
    queueId: crypto.randomUUID(),
    phone: player.phone,
    amount: 7000,
    expirySeconds: 1,
  });
  await arena.result(`stake:${queueId}`);
  expect((await timelineOf(`stake:${queueId}`)).steps.filter(({ postings }) => postings.length > 0)).toMatchObject([
    { name: "postPaymentAndQueue", postings: [expect.stringMatching(/EXTERNAL_MOMO -UGX 8,000/), expect.anything()] },
    { name: "convertStakeToCredit", postings: ["RELEASE OF HOLD: PLAYER_FEE_EXEMPT UGX 7,000"] },
  ]);

  const { first, sessionId, report } = await arena.newMatch(5000);
  await arena.pump();
  await arena.until(() => detailsOf(`match:${sessionId}`));
  await report({ outcome: "win", winnerId: first.id });
  await arena.result(`match:${sessionId}`);
  expect(await timelineOf(`match:${sessionId}`)).toMatchObject({
    timersPending: 0,
    steps: [
      { name: "openSession", postings: [expect.stringMatching(/^MATCH_ESCROW: .* ESCROW \+UGX 10,000$/)] },
      {
        name: "postResult",
        postings: ["MATCH_PAYOUT: ESCROW -UGX 10,000, PLATFORM +UGX 1,500, PLAYER_WINNINGS +UGX 8,500"],
      },
    ],
  });

  const workflowId = `withdrawal:${(await first.withdraw(2000)).withdrawalId}`;
  await arena.result(workflowId);
  expect((await timelineOf(workflowId)).names).toContain("postWithdrawal");
  expect(await (await handleOf(workflowId).describe()).staticSummary()).toMatch(/winnings/);
});

const codeOf = (call: Promise<unknown>) =>
  call.then(
    () => "accepted",
    ({ code }) => code,
  );

test("a finished deal keeps its run, and the console links to it after coins have come late", async () => {
  const { id, workflowId, input, ended, ...deal } = await finishedDeal();
  const runId = await runOf(workflowId);
  const actor = { role: "system", id: "backend" } as const;
  const stranger = { role: "owner", id: "someone-else" } as const;
  const { deals } = holdfast;

  expect(await arena.post("/deals", input)).toEqual(ended);
  expect(await deals.open({ ...input, payoutAddress: ended.payoutAddress })).toEqual(ended);
  for (const other of [{ amountNano: String(TON) }, { payoutAddress: deal.payer }, { description: "another" }]) {
    expect((await arena.post("/deals", { ...input, ...other })).code).toBe("IDEMPOTENCY_CONFLICT");
    expect(await codeOf(deals.open({ ...input, ...other }))).toBe("IDEMPOTENCY_CONFLICT");
  }
  for (const [name, argument, key, code] of [
    ["cancel", { actor }, undefined, "INVALID_STATE"],
    ["cancel", { actor }, "a new key", "INVALID_STATE"],
    ["cancel", { actor }, "release", "IDEMPOTENCY_CONFLICT"],
    ["markDelivered", { actor: stranger }, undefined, "FORBIDDEN"],
    ["setAddress", { actor: { role: "owner", id: input.ownerId }, address: deal.payer }, undefined, "INVALID_STATE"],
  ] as const) {
    expect((await arena.post(`/deals/${id}/${name}`, argument, key)).code).toBe(code);
    expect(await codeOf(deals[name](id, argument, { key }))).toBe(code);
  }
  expect((await deals.confirmDelivery(id, { actor }, { key: "release" })).status).toBe("SETTLING");
  await wake(arena.db, [workflowId]);
  await arena.pump();
  expect(await runOf(workflowId)).toBe(runId);

  await deal.pay(TON);
  await arena.mineUntil(async () => (await deal.notices()).includes("deal.returned"));
  await deal.finish();
  expect((await timelineOf(workflowId)).names).toEqual(["postDeposit", "confirmTransfer"]);
  expect(await arena.get(`/admin/console/deals/${id}`)).toMatchObject({ workflowId, runId });
});

test("a finished stake and a finished match keep their runs", async () => {
  const [first, second] = [await arena.newPlayer(), await arena.newPlayer()];
  const amount = freshAmount();
  const { queueId } = await first.stake(amount, { key: "k" });
  await arena.shows(`/queue/${queueId}`, { status: "queued" });
  const { sessionId } = await second.join(amount, "matched");
  await arena.pump();
  await arena.until(() => detailsOf(`match:${sessionId}`));
  await arena.post(`/sessions/${sessionId}/result`, { outcome: "draw" });
  const workflowIds = [`stake:${queueId}`, `match:${sessionId}`];
  for (const workflowId of workflowIds) await arena.result(workflowId);
  const runs = await Promise.all(workflowIds.map(runOf));
  expect((await timelineOf(`match:${sessionId}`)).names).toEqual(["openSession", "returnStakes"]);

  expect((await first.stake(amount, { key: "k" })).status).toBe("matched");
  expect((await first.stake(amount + 1, { key: "k" })).code).toBe("IDEMPOTENCY_CONFLICT");
  expect((await arena.post(`/queue/${queueId}/cancel`)).code).toBe("INVALID_STATE");
  expect((await arena.post(`/admin/queue/${queueId}/credit`)).code).toBe("INVALID_STATE");
  expect((await arena.post(`/sessions/${sessionId}/result`, { outcome: "draw" })).outcome).toBe("draw");
  expect((await arena.post(`/sessions/${sessionId}/start`)).code).toBe("INVALID_STATE");
  expect(await codeOf(holdfast.stakes.cancel(queueId))).toBe("INVALID_STATE");
  expect(await codeOf(holdfast.sessions.reportResult(sessionId, { outcome: "draw" }))).toBe("accepted");
  expect(await codeOf(holdfast.sessions.reportResult(sessionId, { outcome: "cancel" }))).toBe("INVALID_STATE");
  expect(await Promise.all(workflowIds.map(runOf))).toEqual(runs);
});
