import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "slonik";
import { expect, onTestFinished, test } from "vitest";
import { openLedger } from "../../src/ledger/index.ts";
import { codeOf, connectClient, move, times, useBooks } from "./fixture.ts";

const books = useBooks();
const accounts = (count) => Promise.all(times(count, () => books.account("SystemAccount")));
const allOk = (calls) => times(calls.length, () => "ok");

async function begin() {
  const client = await connectClient(books.url);
  await client.query("BEGIN");
  return { client, tx: books.ledger.within(client) };
}

/** The calls' codes, and a count of those that have been answered. */
function watch() {
  const watched = {
    calls: [],
    answered: 0,
    add: (call) => watched.calls.push(codeOf(call).finally(() => watched.answered++)),
  };
  return watched;
}

test.each([1, 4])("more waiting calls than a pool of %i has connections stop no other", async (poolSize) => {
  const ledger = await openLedger({ databaseUrl: books.url, poolSize });
  onTestFinished(() => ledger.close());
  const [stuck, [sink, free]] = [await accounts(8), await accounts(2)];
  // It sorts first, so a commit that waited for a stuck account would be holding it.
  const { id: bank } = await ledger.createAccount({ id: `!bank${poolSize}`, policy: "ExternalAccount" });
  const hold = await ledger.createHold({ key: sink, account: stuck[0], asset: "TON", amount: 1n });
  const { client, tx } = await begin();
  await tx.batch({ transfers: stuck.map((account) => move(account, sink, 1n)) });

  const waiting = watch();
  for (const account of stuck) {
    waiting.add(ledger.transfer(move(bank, account, 1n)));
    waiting.add(ledger.updateAccount(account, { flags: ["USER_1"] }));
    waiting.add(ledger.releaseHold(hold.id));
    await ledger.transfer(move(bank, free, 1n));
  }
  expect([(await ledger.balance(free, "TON")).ledger, waiting.answered]).toEqual([8n, 0]);
  await client.query("COMMIT");
  expect(await Promise.all(waiting.calls)).toEqual(allOk(waiting.calls));
  expect((await ledger.balance(bank, "TON")).ledger).toBe(-16n);
});

test("a call goes on when its own account is free, though older ones still wait", async () => {
  const [a, b, c, d] = await accounts(4);
  const [long, short] = [await begin(), await begin()];
  await long.tx.transfer(move(a, b, 1n));
  await short.tx.transfer(move(c, d, 1n));
  const waiting = watch();
  for (const payment of [move(a, b, 1n), move(c, d, 1n)]) waiting.add(books.ledger.transfer(payment));
  await books.funded(1n);
  await short.client.query("COMMIT");
  expect([await waiting.calls[1], waiting.answered]).toEqual(["ok", 1]);
  await long.client.query("ROLLBACK");
  expect(await waiting.calls[0]).toBe("ok");
});

test("calls that wait for keys stop no other, not even in their own commit", async () => {
  const [a, b, c, d] = await accounts(4);
  const keys = times(30, (n) => `${a} ${n}`);
  const { client, tx } = await begin();
  await tx.batch({ transfers: keys.map((key) => move(a, b, 1n, { key })) });
  const waiting = watch();
  for (const key of keys) waiting.add(books.ledger.transfer(move(c, d, 1n, { key })));
  for (let made = 0; made < 6; made++) await books.ledger.transfer(move(c, d, 10n));
  expect(waiting.answered).toBe(0);
  await client.query("ROLLBACK");
  expect(await Promise.all(waiting.calls)).toEqual(allOk(keys));
  expect((await books.ledger.balance(d, "TON")).ledger).toBe(90n);
});

test("a call gets its turn at an account that slow transactions pass from one to the next", async () => {
  const [a, b] = await accounts(2);
  let isBusy = true;
  const rivals = times(3, async () => {
    const client = await connectClient(books.url);
    while (isBusy) {
      await client.query("BEGIN");
      await books.ledger.within(client).transfer(move(a, b, 1n));
      await sleep(200);
      await client.query("ROLLBACK");
    }
  });
  const waiters = sql.unsafe`
    SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  await expect.poll(() => books.db.oneFirst(waiters), { timeout: 10_000 }).toBe(2n);
  const code = await codeOf(books.ledger.transfer(move(a, b, 5n)));
  isBusy = false;
  await Promise.all(rivals);
  expect([code, (await books.ledger.balance(b, "TON")).ledger]).toEqual(["ok", 5n]);
});
