import { readFileSync } from "node:fs";
import { historyFromJSON } from "@temporalio/common/lib/proto-utils";
import { expect, test } from "vitest";
import { type Numbers, nextNumber, numbersToLookUp } from "../../src/matchmaking/rules/numbering.ts";
import { recallWithdrawal } from "../../src/matchmaking/steps/forgotten-withdrawal.ts";

type Withdrawal = { number: number; isPaid: boolean };

function numbersOf(withdrawals: Withdrawal[]): Numbers {
  const lastShown = Math.max(0, ...withdrawals.filter(({ isPaid }) => isPaid).map(({ number }) => number));
  const later = [...new Set(withdrawals.map(({ number }) => number))].filter((number) => number > lastShown);
  return {
    lastShown,
    later: later.sort((a, b) => a - b).map((number) => ({ number, isFree: true, mayBeTaken: false })),
  };
}

test("whichever of ten withdrawals are refused, and whenever the backup is taken, a forgotten payout is met", () => {
  for (let outcomes = 0; outcomes < 2 ** 10; outcomes++) {
    const withdrawals: Withdrawal[] = [];
    for (let index = 0; index < 10; index++) {
      withdrawals.push({ number: nextNumber(numbersOf(withdrawals)), isPaid: ((outcomes >> index) & 1) === 1 });
    }
    const paid = withdrawals.filter(({ isPaid }) => isPaid);
    expect(new Set(paid.map(({ number }) => number)).size).toBe(paid.length);
    for (let kept = 0; kept < 10; kept++) {
      const forgotten = withdrawals.slice(kept).find(({ isPaid }) => isPaid);
      if (forgotten) expect(numbersToLookUp(numbersOf(withdrawals.slice(0, kept)))).toContain(forgotten.number);
    }
  }
});

test("a withdrawal of version 0.1.0 is recalled with no number, so its reference follows from its id", async () => {
  const file = new URL("../replay/histories/0.1.0/withdrawal.completed.json", import.meta.url);
  const history = historyFromJSON(JSON.parse(readFileSync(file, "utf8")));
  const workflow = { list: () => [{ runId: "run" }], getHandle: () => ({ fetchHistory: async () => history }) };
  const deps = { db: { exists: async () => true }, temporal: { workflow, withDeadline: (_, call) => call() } };
  expect(await recallWithdrawal(deps, "id")).toMatchObject({ status: "completed", number: null, provider: "mtn" });
});
