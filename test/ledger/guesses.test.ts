import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "slonik";
import { expect, onTestFinished, test, vi } from "vitest";
import { createLedger } from "../../src/ledger/ledger.ts";
import { codeOf, move, useBooks } from "./fixture.ts";

const books = useBooks();

/** A commit on a guess is one statement, and only one that locks and reads first is a transaction. */
function countingTransactions() {
  const transaction = vi.fn((connection, work) => connection.transaction(work));
  const connect = (use) =>
    books.db.connect((connection) =>
      use({ query: (query) => connection.query(query), transaction: (work) => transaction(connection, work) }),
    );
  return { ledger: createLedger({ ...books.db, connect }), transaction };
}

/** A process that has just left 100 in an account, and so remembers it. `books.ledger` is the other process. */
async function remembering() {
  const { ledger, transaction } = countingTransactions();
  onTestFinished(() => ledger.drain());
  const [account, world] = [await books.account(), await books.account("ExternalAccount")];
  await ledger.transfer(move(world, account, 100n));
  transaction.mockClear();
  return { ledger, account, world, lockingCommits: () => transaction.mock.calls.length };
}

const balanceOf = (account) => books.ledger.balance(account, "TON");

test("transfers among remembered accounts need no read, and answer with what was stored", async () => {
  const { ledger, account, world, lockingCommits } = await remembering();
  const guards = [{ account, asset: "TON", balance: 100n }];
  const first = await ledger.transfer(move(account, world, 10n, { guards, metadata: { 'a"\\': [1.5, "😀"] } }));
  const twice = move(account, world, 20n);
  const others = await Promise.all([twice, twice, move(account, world, 70n)].map(ledger.transfer));
  expect(lockingCommits()).toBe(0);
  for (const answer of [first, ...others]) expect(await ledger.getTransfer(answer.txRef)).toEqual(answer);
  expect(await balanceOf(account)).toEqual({ ledger: 0n, available: 0n });
});

test.each([
  ["spends", "INSUFFICIENT_FUNDS", (account, world) => books.ledger.transfer(move(account, world, 1n))],
  [
    "holds",
    "INSUFFICIENT_FUNDS",
    (account) => books.ledger.createHold({ key: account, account, asset: "TON", amount: 1n }),
  ],
  ["freezes", "ACCOUNT_FROZEN", (account) => books.ledger.freezeAccount(account)],
  ["freezes the payee", "ACCOUNT_FROZEN", (_, world) => books.ledger.freezeAccount(world)],
])("after another process %s, spending all is %s", async (_, code, interfere) => {
  const { ledger, account, world } = await remembering();
  await interfere(account, world);
  expect(await codeOf(ledger.transfer(move(account, world, 100n)))).toBe(code);
  expect((await balanceOf(account)).ledger).toBeGreaterThan(0n);
});

test("what another process paid in can be spent, and is not overwritten", async () => {
  for (const amount of [30n, 150n]) {
    const { ledger, account, world } = await remembering();
    await books.ledger.transfer(move(world, account, 50n));
    await ledger.transfer(move(account, world, amount));
    expect((await balanceOf(account)).ledger).toBe(150n - amount);
  }
});

test("a guess waits for an open transaction on its account, and sees its commit", async () => {
  const { ledger, account, world } = await remembering();
  const [written, mayCommit] = [Promise.withResolvers(), Promise.withResolvers()];
  const rival = books.db.transaction(async (tx) => {
    written.resolve(await books.ledger.within(tx).transfer(move(account, world, 100n)));
    await mayCommit.promise;
  });
  await written.promise;
  const spending = codeOf(ledger.transfer(move(account, world, 100n)));
  const waiting = sql.unsafe`
    SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  await expect.poll(() => books.db.oneFirst(waiting), { timeout: 10_000 }).toBe(1n);
  mayCommit.resolve();
  await rival;
  expect(await spending).toBe("INSUFFICIENT_FUNDS");
});

test("a stored key replays or conflicts, though the guess knows no keys", async () => {
  for (const [amount, code] of [
    [10n, "ok"],
    [11n, "IDEMPOTENCY_CONFLICT"],
  ]) {
    const { ledger, account, world } = await remembering();
    const { key } = await ledger.transfer(move(account, world, 10n));
    expect(await codeOf(ledger.transfer(move(account, world, amount, { key })))).toBe(code);
    expect((await balanceOf(account)).ledger).toBe(90n);
  }
});

test("a guard does not count a hold that has expired since", async () => {
  const { ledger, account, world } = await remembering();
  const expiresAt = new Date(Date.now() + 1000);
  await ledger.createHold({ key: account, account, asset: "TON", amount: 40n, expiresAt });
  await sleep(expiresAt - Date.now() + 20);
  const guards = [{ account, asset: "TON", balance: 60n }];
  expect(await codeOf(ledger.transfer(move(account, world, 1n, { guards })))).toBe("BALANCE_CONFLICT");
});

test("entries keep their order in time when the clock is set back", async () => {
  const { ledger, account, world, lockingCommits } = await remembering();
  const later = new Date(Date.now() + 60_000);
  await books.db.query(sql.unsafe`
    UPDATE account_balances SET updated_at = ${later.toISOString()} WHERE account_id = ${account}`);
  for (let made = 0; made < 33; made++) {
    const posted = await ledger.transfer(move(account, world, 1n));
    expect([posted.createdAt, (await ledger.getTransfer(posted.txRef)).createdAt]).toEqual([later, later]);
  }
  expect(lockingCommits()).toBe(31);
});

test.each(["a guess", "locks"])("a balance dated ahead dates nothing else in its commit, on %s", async (path) => {
  const [[ahead, world], [a, b]] = [await books.funded(10n), await books.funded(10n)];
  const later = new Date(Date.now() + 400 * 86_400_000);
  await books.db.query(sql.unsafe`
    UPDATE account_balances SET updated_at = ${later.toISOString()} WHERE account_id = ${ahead}`);
  const { ledger, transaction } = countingTransactions();
  if (path === "a guess") await Promise.all([move(ahead, world, 1n), move(a, b, 1n)].map(ledger.transfer));
  transaction.mockClear();
  const expiresAt = new Date(Date.now() + 3_600_000);
  const hold = (account) => ledger.createHold({ key: account, account, asset: "TON", amount: 1n, expiresAt });
  const guards = [{ account: ahead, asset: "TON", balance: path === "a guess" ? 7n : 8n }];
  const [own, ownHold, other, otherHold] = await Promise.all([
    ledger.transfer(move(ahead, world, 1n)),
    hold(ahead),
    ledger.transfer(move(a, b, 1n, { guards })),
    hold(a),
  ]);
  expect(transaction).toHaveBeenCalledTimes(path === "a guess" ? 0 : 1);
  expect([own.createdAt, ownHold.createdAt]).toEqual([later, later]);
  for (const posted of [own, other]) expect(await ledger.getTransfer(posted.txRef)).toEqual(posted);
  for (const placed of [ownHold, otherHold]) expect(await ledger.getHold(placed.id)).toEqual(placed);
  for (const { createdAt } of [other, otherHold, await ledger.transfer(move(a, b, 1n))]) {
    expect(createdAt.getTime()).toBeLessThanOrEqual(Date.now());
  }
});

const holdOn = (account, key, extra = {}) => ({
  key: `${account} ${key}`,
  account,
  asset: "TON",
  amount: 40n,
  ...extra,
});

function capture(hold, world) {
  const payment = move(hold.account, world, 30n);
  payment.entries[0].hold = hold.id;
  return payment;
}

test("holds, captures, releases and reversals need no locked read either", async () => {
  const { ledger, account, world, lockingCommits } = await remembering();
  const [first, second] = await Promise.all([1, 2].map((n) => ledger.createHold(holdOn(account, n))));
  expect(await ledger.getHold(first.id)).toEqual(first);
  const paid = await ledger.transfer(capture(first, world));
  expect(await ledger.getHold(first.id)).toMatchObject({ status: "captured", captured: 30n, endedAt: paid.createdAt });
  expect(await ledger.releaseHold(second.id)).toMatchObject({ status: "released" });
  const reversal = await ledger.reverse(paid.txRef, { key: account });
  expect(await ledger.getTransfer(reversal.txRef)).toEqual(reversal);
  expect(lockingCommits()).toBe(0);
  expect(await balanceOf(account)).toEqual({ ledger: 100n, available: 100n });
});

test("a hold that another process has swapped for an equal one is not captured", async () => {
  const { ledger, account, world } = await remembering();
  const hold = await ledger.createHold(holdOn(account, 1));
  await books.ledger.releaseHold(hold.id);
  await books.ledger.createHold(holdOn(account, 2));
  expect(await codeOf(ledger.transfer(capture(hold, world)))).toBe("INVALID_STATE");
});

test("a transfer that another process has reversed and made again is not reversed twice", async () => {
  const { ledger, account, world } = await remembering();
  const { txRef } = await ledger.transfer(move(account, world, 10n));
  await books.ledger.reverse(txRef, { key: `${account} 1` });
  await books.ledger.transfer(move(account, world, 10n));
  expect(await codeOf(ledger.reverse(txRef, { key: `${account} 2` }))).toBe("INVALID_STATE");
});

test("a guess places no hold that has expired, and repeats one with its first answer", async () => {
  const { ledger, account } = await remembering();
  const first = await ledger.createHold(holdOn(account, 1));
  await sleep(3);
  expect(await ledger.createHold(holdOn(account, 1))).toEqual(first);
  expect(await codeOf(ledger.createHold(holdOn(account, 2, { expiresAt: new Date(1000) })))).toBe("INVALID_INPUT");
});

test("after a wrong guess a process locks and reads for a while, and then guesses again", async () => {
  const { ledger, account, world, lockingCommits } = await remembering();
  await books.ledger.transfer(move(world, account, 1n));
  for (let made = 0; made < 40; made++) await ledger.transfer(move(account, world, 1n));
  expect(lockingCommits()).toBe(31);
});
