import { randomUUID } from "node:crypto";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { callOpen } from "../../../src/client/calls.ts";
import { startWorker } from "../../../src/worker/worker.ts";
import { type Arena, createArena, freshAmount } from "../../support/matchmaking.ts";

let arena: Arena;
let secondWorker: Awaited<ReturnType<typeof startWorker>>;
beforeAll(async () => {
  arena = await createArena({ server: "dev" });
  secondWorker = await startWorker(arena.env, arena.services.core.log);
});
afterEach(() => arena.expectSoundBooks());
afterAll(async () => {
  await secondWorker.stop();
  await arena.close();
});

const times = <T>(count: number, make: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => make(index)));

/** A loaded machine may not answer in time, and a backend then repeats the request. */
const answerTo = (call: () => Promise<{ code?: string }>) =>
  arena.until(async () => {
    const answer = await call();
    return answer.code === "UNAVAILABLE" ? null : answer;
  });

test("fifty players who join at once make 25 sessions, and nobody is matched twice", async () => {
  const amount = freshAmount();
  const players = await times(50, () => arena.newPlayer());
  await Promise.all(players.map((player) => answerTo(() => player.stake(amount, { key: "join" }))));
  const sessions = await arena.until(async () => {
    const rows = await arena.rows`SELECT first_player_id, second_player_id FROM game_sessions WHERE stake = ${amount}`;
    return rows.length >= 25 && rows;
  });
  expect(sessions.flatMap(Object.values).sort()).toEqual(players.map(({ id }) => id).sort());
  for (const player of players) expect((await player.moved()).collected).toBe(BigInt(amount + 1000));
});

test.each(["expiry", "cancel", "credit"])("%s racing a match has one outcome", async (rival) => {
  await times(5, async (round) => {
    const [waiting, newcomer, amount] = [await arena.newPlayer(), await arena.newPlayer(), freshAmount()];
    await arena.post(`/queue/${(await newcomer.join(amount)).queueId}/cancel`);
    const queueId = randomUUID();
    const input = { queueId, phone: waiting.phone, amount, expirySeconds: rival === "expiry" ? 2 : undefined };
    await callOpen(arena.services.core, { type: "stake", id: queueId }, input);
    const { expiresAt } = await arena.until(async () => {
      const view = await arena.get(`/queue/${queueId}`);
      return view.status !== "paying" && view;
    });

    if (rival === "expiry") await arena.until(async () => Date.now() >= Date.parse(expiresAt) - 100 * round);
    const path = { cancel: `/queue/${queueId}/cancel`, credit: `/admin/queue/${queueId}/credit` }[rival];
    const [joined, answer] = await Promise.all([newcomer.requeue(), path && arena.post(path)]);

    const ended = await arena.result(`stake:${queueId}`);
    const met = ended.status === "matched";
    expect(joined).toMatchObject({ status: met ? "matched" : "queued", sessionId: ended.sessionId });
    expect(answer?.code).toBe(met && path ? "INVALID_STATE" : undefined);
    expect(ended.convertedToCreditAt === null).toBe(met);
    expect((await waiting.profile()).feeExempt).toBe(met ? "0" : `${amount}`);
  });
});

test("of two different results, one settles the pot and the other is refused", async () => {
  await times(3, async () => {
    const { first, second, report } = await arena.newMatch();
    const answers = await Promise.all([first, second].map(({ id }) => report({ outcome: "win", winnerId: id })));
    expect(answers.map(({ code }) => code).sort()).toEqual(["INVALID_STATE", undefined]);
    const winnings = [(await first.profile()).winnings, (await second.profile()).winnings];
    expect(winnings).toEqual(answers.map(({ prize }) => prize ?? "0"));
  });
});

test("two withdrawals of the same winnings pay once", async () => {
  const winner = await arena.newWinner();
  const answers = await times(2, () => winner.withdraw(8500));
  expect(answers.map(({ code }) => code).sort()).toEqual(["INSUFFICIENT_FUNDS", undefined]);
  await arena.result(`withdrawal:${answers.find(({ code }) => !code).withdrawalId}`);
  expect((await winner.moved()).disbursed).toBe(8500n);
});

async function resetToStart(workflowId: string) {
  const { events } = await arena.client.workflow.getHandle(workflowId).fetchHistory();
  await arena.client.workflowService.resetWorkflowExecution({
    namespace: arena.client.options.namespace,
    workflowExecution: { workflowId },
    workflowTaskFinishEventId: events.find((event) => event.workflowTaskCompletedEventAttributes).eventId,
    requestId: randomUUID(),
    reason: "a test",
  });
}

test("a reset neither carries out a start that was refused nor charges again", async () => {
  const [player, amount, queueId] = [await arena.newPlayer(), freshAmount(), randomUUID()];
  const first = await player.join(amount);
  const input = { queueId, phone: player.phone, amount: 2 * amount };
  const start = callOpen(arena.services.core, { type: "stake", id: queueId }, input);
  await expect(start).rejects.toMatchObject({ code: "ALREADY_QUEUED" });
  await arena.post(`/queue/${first.queueId}/cancel`);

  await Promise.all([resetToStart(`stake:${queueId}`), resetToStart(`stake:${first.queueId}`)]);
  await expect(arena.result(`stake:${queueId}`)).rejects.toMatchObject({ cause: { type: "ALREADY_QUEUED" } });
  expect((await arena.result(`stake:${first.queueId}`)).status).toBe("cancelled");
  expect((await player.moved()).collected).toBe(BigInt(amount + 1000));
});
