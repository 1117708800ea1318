import { randomUUID } from "node:crypto";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { callOpen } from "../../../src/client/calls.ts";
import { type Arena, createArena, freshAmount, MINUTE, STAKE } from "../../support/matchmaking.ts";

let arena: Arena;
beforeAll(async () => {
  arena = await createArena();
});
afterEach(() => arena.expectSoundBooks());
afterAll(() => arena.close());

const freeze = (account: string) => arena.post(`/admin/accounts/${account}/freeze`, { reason: "Under review" });
const unfreeze = (account: string) => arena.post(`/admin/accounts/${account}/unfreeze`, { reason: "Cleared" });

async function playerWithCredit(amount = freshAmount()) {
  const player = await arena.newPlayer();
  await arena.post(`/queue/${(await player.join(amount)).queueId}/cancel`);
  return { player, amount };
}

test("two players stake 5,000, and the winner is paid 8,500 once", async () => {
  const { first, second, sessionId, path, escrow, report } = await arena.newMatch(STAKE);
  expect([await first.moved(), await second.moved()]).toEqual(Array(2).fill({ collected: 6000n, disbursed: 0n }));
  expect(await arena.ugx(escrow)).toBe(10_000n);
  expect(await first.profile()).toMatchObject({ feeExempt: "0", nextAction: "wait", pendingStake: null });
  expect((await first.stake(STAKE)).code).toBe("ALREADY_QUEUED");

  expect(await arena.post(`${path}/start`)).toMatchObject({ status: "in_progress", playerIds: [first.id, second.id] });
  const ended = await report({ outcome: "win", winnerId: first.id });
  expect(ended.events.map(({ type }) => type)).toEqual(["matched", "started", "resultReported", "settled"]);
  expect(await arena.result(`match:${sessionId}`)).toEqual(ended);
  expect(await first.profile()).toMatchObject({ winnings: "8500", nextAction: "stake", activeQueueId: null });
  expect([await arena.ugx("PLATFORM"), await arena.ugx(escrow)]).toEqual([3500n, 0n]);

  const [{ withdrawalId, paymentId }, again] = await Promise.all([
    first.withdraw(8500, "k"),
    first.withdraw(8500, "k"),
  ]);
  expect(again.withdrawalId).toBe(withdrawalId);
  expect((await arena.result(`withdrawal:${withdrawalId}`)).status).toBe("completed");
  expect((await first.withdraw(8500, "k")).status).toBe("completed");
  expect((await first.withdraw(8000, "k")).code).toBe("IDEMPOTENCY_CONFLICT");
  expect(await first.moved()).toEqual({ collected: 6000n, disbursed: 8500n });

  const [firstEntry, secondEntry] = ended.queueIds;
  const movements = await arena.rows`
    SELECT split_part(debit_account_id, ':', 1) AS debit, split_part(credit_account_id, ':', 1) AS credit, amount,
      reference_type, reference_id FROM account_transactions ORDER BY id`;
  expect(movements.map(Object.values)).toEqual([
    ["EXTERNAL_MOMO", "PLATFORM", 1000n, "queue", firstEntry],
    ["EXTERNAL_MOMO", "PLAYER_FEE_EXEMPT", 5000n, "queue", firstEntry],
    ["EXTERNAL_MOMO", "PLATFORM", 1000n, "queue", secondEntry],
    ["EXTERNAL_MOMO", "PLAYER_FEE_EXEMPT", 5000n, "queue", secondEntry],
    ["PLAYER_FEE_EXEMPT", "ESCROW", 5000n, "session", sessionId],
    ["PLAYER_FEE_EXEMPT", "ESCROW", 5000n, "session", sessionId],
    ["ESCROW", "PLATFORM", 1500n, "session", sessionId],
    ["ESCROW", "PLAYER_WINNINGS", 8500n, "session", sessionId],
    ["PLAYER_WINNINGS", "EXTERNAL_MOMO", 8500n, "payment", paymentId],
  ]);
  expect((await arena.result(`stake:${firstEntry}`)).sessionId).toBe(sessionId);
  expect(await arena.notices("queueId", firstEntry)).toEqual(["stake.paying", "stake.queued", "stake.matched"]);
  expect(await arena.notices("withdrawalId", withdrawalId)).toEqual(["withdrawal.pending", "withdrawal.completed"]);
});

describe("unplayed stakes", () => {
  test("an unmatched stake expires into credit, which must be requeued and costs no fee", async () => {
    const player = await arena.newPlayer();
    const { queueId } = await player.join(STAKE);
    await arena.skip(9 * MINUTE);
    expect((await arena.get(`/queue/${queueId}`)).status).toBe("queued");
    await arena.skip(MINUTE);
    const expired = await arena.result(`stake:${queueId}`);
    expect(expired).toMatchObject({ status: "expired", convertedToCreditAt: expect.any(String) });
    expect(await player.profile()).toMatchObject({ feeExempt: "5000", pendingStake: "5000", nextAction: "requeue" });
    expect(await arena.post(`/admin/queue/${queueId}/credit`)).toEqual(expired);

    const fees = await arena.ugx("PLATFORM");
    expect((await player.stake(STAKE)).code).toBe("REQUEUE_REQUIRED");
    expect((await player.requeue({ amount: 5001 })).code).toBe("INSUFFICIENT_FUNDS");
    const requeued = await player.requeue();
    expect(requeued).toMatchObject({ status: "queued", amount: "5000", fee: "0" });
    expect([(await player.moved()).collected, await arena.ugx("PLATFORM")]).toEqual([6000n, fees]);
    await arena.post(`/queue/${requeued.queueId}/cancel`);
  });

  test.each([
    ["startTimedOut", 3 * MINUTE],
    ["resultTimedOut", 120 * MINUTE],
  ])("%s returns both stakes untaxed", async (ending, seconds) => {
    const { first, second, amount, sessionId, path, report } = await arena.newMatch();
    if (ending === "resultTimedOut") await arena.post(`${path}/start`);
    await arena.skip(seconds - 30);
    expect((await arena.get(path)).outcome).toBeNull();
    await arena.skip(30);
    const ended = await arena.result(`match:${sessionId}`);
    expect([ended.status, ended.events.at(-2).type]).toEqual(["cancelled", ending]);
    for (const player of [first, second]) {
      expect(await player.profile()).toMatchObject({ feeExempt: `${amount}`, pendingStake: `${amount}` });
    }
    expect((await report({ outcome: "win", winnerId: first.id })).code).toBe("INVALID_STATE");
  });

  test("a draw returns both stakes, and a result needs a winner from the session", async () => {
    const { first, amount, report } = await arena.newMatch();
    expect((await report({ outcome: "win" })).code).toBe("INVALID_INPUT");
    expect((await report({ outcome: "forfeit", winnerId: randomUUID() })).code).toBe("INVALID_INPUT");
    expect((await report({ outcome: "draw", winnerId: first.id })).code).toBe("INVALID_INPUT");
    const drawn = await report({ outcome: "draw" });
    expect(await report({ outcome: "draw" })).toEqual({ ...drawn, status: "completed" });
    expect((await first.profile()).feeExempt).toBe(`${amount}`);
  });

  test("an operator credits a queued entry once, and never a matched one", async () => {
    const player = await arena.newPlayer();
    const { queueId, amount } = await player.join(freshAmount());
    const credited = await arena.post(`/admin/queue/${queueId}/credit`, { reason: "Asked by phone" });
    expect(await arena.post(`/admin/queue/${queueId}/credit`)).toEqual(credited);
    expect((await player.profile()).feeExempt).toBe(amount);
    expect(
      await arena.rows`SELECT action, reason FROM audit_log WHERE subject_id = ${queueId} AND actor_role = 'operator'`,
    ).toEqual([{ action: "stake.cancelled", reason: "Asked by phone" }]);

    const { queueIds } = await arena.get((await arena.newMatch()).path);
    expect((await arena.post(`/admin/queue/${queueIds[0]}/credit`)).code).toBe("INVALID_STATE");
    expect((await arena.post(`/queue/${queueIds[0]}/cancel`)).code).toBe("INVALID_STATE");
    expect((await arena.post(`/admin/queue/${randomUUID()}/credit`)).code).toBe("NOT_FOUND");
  });
});

describe("repeats", () => {
  test("a double tap on stake charges and queues once, with one key or two", async () => {
    const [sameKey, twoKeys, amount] = [await arena.newPlayer(), await arena.newPlayer(), freshAmount()];
    const taps = await Promise.all([1, 2].map(() => sameKey.stake(amount, { key: "tap" })));
    expect(taps[1].queueId).toBe(taps[0].queueId);
    expect((await sameKey.stake(amount + 1, { key: "tap" })).code).toBe("IDEMPOTENCY_CONFLICT");
    const others = await Promise.all(["tap", "tap 2"].map((key) => twoKeys.stake(amount, { key })));
    expect(others.map(({ code }) => code).sort()).toEqual(["ALREADY_QUEUED", undefined]);

    const matched = await arena.shows(`/queue/${taps[0].queueId}`, { status: "matched" });
    await arena.result(`stake:${matched.queueId}`);
    expect(await sameKey.stake(amount, { key: "tap" })).toEqual(matched);
    for (const player of [sameKey, twoKeys]) expect((await player.moved()).collected).toBe(BigInt(amount + 1000));
  });

  test.each([undefined, "key"])("a double tap on requeue with the key %s queues once", async (key) => {
    const { player } = await playerWithCredit();
    const taps = [
      ...(await Promise.all([player.requeue({}, key), player.requeue({}, key)])),
      await player.requeue({}, key),
    ];
    expect(taps[0].status).toBe("queued");
    expect(taps).toEqual(Array(3).fill(taps[0]));
    await arena.post(`/queue/${taps[0].queueId}/cancel`);
    expect((await player.requeue({}, key)).status).toBe(key ? "cancelled" : "queued");
  });

  test("a refused request stays refused under its key, which corrected input can still use", async () => {
    const { player, amount } = await playerWithCredit();
    const refused = await player.stake(amount, { key: "k" });
    expect(refused.code).toBe("REQUEUE_REQUIRED");
    const { queueId } = await player.requeue({ amount: 2000 });
    expect(await player.stake(amount, { key: "k" })).toEqual(refused);
    await arena.post(`/queue/${queueId}/cancel`);
    expect((await player.profile()).pendingStake).toBe("2000");
    expect((await player.stake(amount, { key: "k", source: "credit" })).status).toBe("queued");
  });
});

test("a stake from winnings pays the fee from them", async () => {
  const winner = await arena.newWinner();
  expect((await winner.stake(7501, { source: "winnings" })).code).toBe("INSUFFICIENT_FUNDS");
  expect((await winner.stake(7400, { source: "winnings" })).status).toBe("queued");
  expect(await winner.profile()).toMatchObject({ winnings: "100", feeExempt: "0" });
  expect((await winner.moved()).collected).toBe(6000n);
});

test("whatever refuses a stake or a withdrawal does so before any request to the provider", async () => {
  const player = await arena.newPlayer();
  const { paymentRequests } = await arena.momo.stats();
  const stakeAs = (phone: string) => arena.post(`/player/${phone}/stake`, { amount: STAKE }, "k");
  for (const refused of [
    player.stake(999),
    player.stake(4_999_001),
    player.withdraw(999),
    stakeAs("0712123456"),
    stakeAs("+254712123456"),
  ]) {
    expect((await refused).code).toBe("INVALID_INPUT");
  }
  expect((await player.withdraw(1000)).code).toBe("INSUFFICIENT_FUNDS");
  expect((await player.requeue()).code).toBe("INSUFFICIENT_FUNDS");
  await freeze(player.accounts.credit);
  expect((await player.stake(STAKE)).code).toBe("ACCOUNT_FROZEN");
  expect((await arena.momo.stats()).paymentRequests).toBe(paymentRequests);
});

test.each(["stake", "matchSession", "withdrawal"])("a %s under an id that is no UUID fails at once", async (type) => {
  const caller = { temporal: arena.client, taskQueue: arena.taskQueue };
  await expect(callOpen(caller, { type, id: "nonsense" }, { resume: true })).rejects.toMatchObject({
    code: "INVALID_INPUT",
  });
});

describe("freezes", () => {
  test("an entry that fails its claim is cancelled, and the newcomer keeps its place", async () => {
    const [frozen, newcomer, amount] = [await arena.newPlayer(), await arena.newPlayer(), freshAmount()];
    const { queueId } = await frozen.join(amount);
    await freeze(frozen.accounts.credit);
    await newcomer.join(amount);
    expect(await arena.result(`stake:${queueId}`)).toMatchObject({ status: "cancelled", reason: "ACCOUNT_FROZEN" });
    expect((await frozen.profile()).feeExempt).toBe(`${amount}`);
  });

  test("a result commits through a freeze, and its settlement follows the unfreeze", async () => {
    const { first, amount, sessionId, escrow, report } = await arena.newMatch();
    await freeze(first.accounts.winnings);
    expect(await report({ outcome: "forfeit", winnerId: first.id })).toMatchObject({
      status: "completed",
      waitingFor: "unfreeze",
    });
    expect(await arena.ugx(escrow)).toBe(BigInt(2 * amount));
    await arena.expectSoundBooks();
    await unfreeze(first.accounts.winnings);
    const { prize } = await arena.result(`match:${sessionId}`);
    expect((await first.profile()).winnings).toBe(prize);
  });
});

test("every spelling of a number is one player on every route, and the number is stored in one place", async () => {
  const spellings = [
    "0772123456",
    "772123456",
    "256772123456",
    "+256 772-123456",
    "+256 (0) 772 123456",
    "+2560772123456",
    "00256772123456",
  ];
  const paths = spellings.map((phone) => `/player/${encodeURIComponent(phone)}`);
  const { playerId } = await arena.get(paths[0]);
  const inEverySpelling = async (call, field: string) => {
    const answers = [];
    for (const path of paths) answers.push(await call(path));
    expect(answers).toMatchObject(Array(paths.length).fill({ playerId, [field]: answers[0][field] }));
    return answers[0][field];
  };

  const queueId = await inEverySpelling((path) => arena.post(`${path}/stake`, { amount: 3000 }, "a"), "queueId");
  await arena.shows(`/queue/${queueId}`, { status: "queued" });
  expect(await inEverySpelling(arena.get, "activeQueueId")).toBe(queueId);
  await arena.post(`/queue/${queueId}/cancel`);
  await inEverySpelling((path) => arena.post(`${path}/requeue`), "queueId");
  const { sessionId } = await (await arena.newPlayer()).join(3000, "matched");
  await arena.post(`/sessions/${sessionId}/result`, { outcome: "win", winnerId: playerId });
  const withdrawalId = await inEverySpelling(
    (path) => arena.post(`${path}/withdraw`, { amount: 1000 }, "a"),
    "withdrawalId",
  );
  await arena.result(`withdrawal:${withdrawalId}`);
  expect(await arena.momo.totals("256772123456")).toEqual({ collected: 4000n, disbursed: 1000n });

  const holders = await arena.rows`
    SELECT tablename FROM pg_tables WHERE schemaname = current_schema()
      AND query_to_xml(format('SELECT * FROM %I', tablename), false, false, '')::text LIKE '%772123456%'`;
  expect(holders).toEqual([{ tablename: "players" }]);
});

test("operators page through entries, sessions and payments", async () => {
  const { first, sessionId } = await arena.newMatch();
  const mine = `playerId=${first.id}`;
  const {
    items: [entry],
  } = await arena.get(`/admin/queue?${mine}&status=matched`);
  expect((await arena.get(`/admin/sessions?${mine}`)).items).toEqual([await arena.get(`/admin/sessions/${sessionId}`)]);
  expect((await arena.get(`/admin/momo_payments?${mine}&kind=collection`)).items).toMatchObject([
    { paymentId: entry.paymentId, queueId: entry.queueId, status: "succeeded" },
  ]);
  const newest = await arena.get("/admin/queue?limit=1");
  expect((await arena.get(`/admin/queue?limit=1&cursor=${newest.nextCursor}`)).items).toEqual([entry]);
});

describe("changed settings", () => {
  // A worker that is restarted with other settings reads the same rows.
  const change = (fee: bigint, taxBps: number) => {
    const { settings } = arena.services.matchmaking;
    Object.assign(settings, { fee, terms: { ...settings.terms, taxBps } });
  };
  afterEach(() => change(1000n, 1500));

  test("fee 0 and tax 0 leave the whole pot to the winner", async () => {
    change(0n, 0);
    const revenue = await arena.ugx("PLATFORM");
    const winner = await arena.newWinner();
    expect([(await winner.moved()).collected, (await winner.profile()).winnings]).toEqual([5000n, "10000"]);
    expect(await arena.ugx("PLATFORM")).toBe(revenue);
  });

  test("a session keeps the lower tax of its two stakes", async () => {
    const [first, second] = [await arena.newPlayer(), await arena.newPlayer()];
    await first.join(STAKE);
    change(1000n, 3000);
    const { sessionId } = await second.join(STAKE, "matched");
    change(1000n, 0);
    await arena.post(`/sessions/${sessionId}/result`, { outcome: "win", winnerId: second.id });
    expect((await second.profile()).winnings).toBe("8500");
  });
});
