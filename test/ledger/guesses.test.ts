import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "slonik";
import { expect, onTestFinished, test, vi } from "vitest";
import { createLedger } from "../../src/ledger/ledger.ts";
import { codeOf, move, useBooks } from "./fixture.ts";

const books = useBooks();

/** A process that has just left 100 in an account, and so remembers it. `books.ledger` is the other process. */
async function remembering() {
  const transaction = vi.fn((work) => books.db.transaction(work));
  const ledger = createLedger({ ...books.db, transaction });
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
  expect((await ledger.transfer(move(account, world, 1n))).createdAt).toEqual(later);
  expect(lockingCommits()).toBe(0);
});

test("after a wrong guess a process locks and reads for a while, and then guesses again", async () => {
  const { ledger, account, world, lockingCommits } = await remembering();
  await books.ledger.transfer(move(world, account, 1n));
  for (let made = 0; made < 40; made++) await ledger.transfer(move(account, world, 1n));
  expect(lockingCommits()).toBe(31);
});
