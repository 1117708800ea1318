import { randomUUID } from "node:crypto";
import { sql } from "slonik";
import { describe, expect, test } from "vitest";
import { entriesIn, serviceHoldId } from "../../src/ledger/operations.ts";
import {
  frozenAmong,
  openServiceAccounts,
  postForService,
  serviceBalance,
  setServiceAccountFrozen,
} from "../../src/ledger/service.ts";
import { matchAccounts, singletonAccounts, tonAccounts } from "../../src/ledger/service-accounts.ts";
import { codes, transfer, useLedger } from "./fixture.ts";

const ledger = useLedger();
const { debit, credit } = entriesIn("TON");
const postAll = (...operations) => ledger.db.transaction((tx) => postForService(tx, operations));
const freeze = (id, frozen) => ledger.db.transaction((tx) => setServiceAccountFrozen(tx, id, frozen));
const balance = (id) => serviceBalance(ledger.db, id, "TON");
const deposit = (account, amount, extra?) => transfer(tonAccounts.external, account, amount, extra);
const holdOn = (account, amount, key = randomUUID()) => ({ kind: "hold", key, account, asset: "TON", amount });
const newEscrow = () => tonAccounts.escrow(randomUUID());
const payOut = (account, amount, hold, extra?) =>
  transfer(account, tonAccounts.external, amount, {
    entries: [...debit(account, amount, { hold }), ...credit(tonAccounts.external, amount)],
    ...extra,
  });

test("the singleton accounts exist from the migration on, as the code describes them", async () => {
  const rows = await ledger.db.any(sql.unsafe`SELECT id, book_id, policy FROM ledger_accounts WHERE number <= 5`);
  expect(new Map(rows.map((row) => [row.id, { book: row.bookId, policy: row.policy }]))).toEqual(singletonAccounts);
});

test("a deal's release and its hold go in one list, repeat harmlessly and show in the reports", async () => {
  const dealId = randomUUID();
  const [escrow, commission] = [tonAccounts.escrow(dealId), tonAccounts.commission(dealId)];
  const owner = tonAccounts.ownerPending("owner-1");
  const reference = { type: "deal", id: dealId };
  const entries = [...debit(escrow, 1000n), ...credit(commission, 100n, { type: "FEE" }), ...credit(owner, 900n)];
  const list = [
    deposit(escrow, 1000n, { type: "DEPOSIT", reference }),
    { kind: "transfer", key: `${dealId}:release`, type: "RELEASE", reference, entries },
    holdOn(owner, 900n, `${dealId}:payout`),
  ];
  await postAll(...list);
  await postAll(...list);
  expect(await balance(owner)).toEqual({ ledger: 900n, available: 0n });

  await postAll(payOut(owner, 900n, serviceHoldId(`${dealId}:payout`)));
  expect(await balance(owner)).toEqual({ ledger: 0n, available: 0n });
  const rows = await ledger.db.any(sql.unsafe`
    SELECT account_id, entry_type, debit_nano, credit_nano FROM ledger_entries WHERE deal_id = ${dealId} ORDER BY id`);
  expect(rows.map(Object.values)).toEqual([
    ["EXTERNAL_TON", "DEPOSIT", 1000n, 0n],
    [escrow, "DEPOSIT", 0n, 1000n],
    [escrow, "RELEASE", 1000n, 0n],
    [commission, "FEE", 0n, 100n],
    [owner, "RELEASE", 0n, 900n],
  ]);
});

test("a refusal moves nothing, even if the transaction goes on to commit", async () => {
  const escrow = newEscrow();
  await ledger.db.transaction(async (tx) => {
    const list = [deposit(escrow, 5n), holdOn(escrow, 6n)];
    await expect(postForService(tx, list)).rejects.toMatchObject({ name: "HoldfastError", code: "INSUFFICIENT_FUNDS" });
  });
  expect(await balance(escrow)).toEqual({ ledger: 0n, available: 0n });
});

test("an empty list costs no query", async () => {
  await expect(postForService({}, [])).resolves.toBeUndefined();
});

test("a list has no cap", async () => {
  const escrows = Array.from({ length: 2500 }, newEscrow);
  const before = await balance(tonAccounts.external);
  await postAll(...escrows.map((escrow) => deposit(escrow, 2n)));
  expect((await balance(tonAccounts.external)).ledger).toBe(before.ledger - 5000n);
});

test("releasing twice frees once", async () => {
  const escrow = newEscrow();
  const hold = holdOn(escrow, 4n);
  const release = { kind: "release", hold: serviceHoldId(hold.key) };
  await postAll(deposit(escrow, 5n), hold);
  await postAll(release);
  await postAll(release, hold);
  expect(await balance(escrow)).toEqual({ ledger: 5n, available: 5n });
});

test("transactions that open the same accounts in opposite orders all commit", async () => {
  const escrows = Array.from({ length: 20 }, newEscrow);
  const lists = Array.from({ length: 10 }, (_, n) =>
    (n % 2 ? escrows : escrows.toReversed()).map((id) => deposit(id, 1n)),
  );
  const outcomes = await Promise.all(lists.map((list) => ledger.post(list, { origin: "service" })));
  expect(new Set(codes(outcomes.flat()))).toEqual(new Set(["applied"]));
  expect((await balance(escrows[0])).ledger).toBe(10n);
});

describe("an account that every transfer shares", () => {
  /** Posts, lets `meanwhile` run to its end, and only then commits. */
  async function postAround(operations, meanwhile) {
    await ledger.db.connect(async (connection) => {
      // A connection holds back only a statement that it has run before.
      await connection.transaction((tx) => postForService(tx, [deposit(newEscrow(), 1n)]));
      await connection.transaction((tx) => postForService(tx, operations).then(meanwhile));
    });
  }

  test("is not locked while a transaction waits to commit, and its entries still follow each other", async () => {
    const [before, slow] = [await balance(tonAccounts.external), newEscrow()];
    await postAround([deposit(slow, 20n), deposit(slow, 300n)], () => postAll(deposit(newEscrow(), 4000n)));
    const newest = await ledger.db.anyFirst(sql.unsafe`
      SELECT balance_after_nano FROM ledger_postings WHERE account_id = ${tonAccounts.external}
      ORDER BY created_at DESC, transfer_id DESC LIMIT 4`);
    expect(newest.map((after) => before.ledger - after)).toEqual([4321n, 4021n, 4001n, 1n]);
    expect((await balance(tonAccounts.external)).ledger).toBe(before.ledger - 4321n);
    expect((await balance(slow)).ledger).toBe(320n);
  });

  test("keeps the holds of both transactions, and ends one of them once", async () => {
    const { treasury } = tonAccounts;
    const [before, first] = [await balance(treasury), holdOn(treasury, 5n)];
    await postAround([first], () => postAll(holdOn(treasury, 60n)));
    expect((await balance(treasury)).available).toBe(before.available - 65n);
    const capture = () => payOut(treasury, 5n, serviceHoldId(first.key));
    await expect(postAround([capture()], () => postAll(capture()))).rejects.toThrow(/changed between/);
    expect(await balance(treasury)).toEqual({ ledger: before.ledger - 5n, available: before.available - 65n });
  });

  test("takes a key once", async () => {
    const gas = transfer(tonAccounts.treasury, tonAccounts.networkFees, 7n);
    const before = await balance(tonAccounts.networkFees);
    await expect(postAround([gas], () => postAll(gas))).rejects.toThrow(/changed between/);
    await postAll(gas);
    expect((await balance(tonAccounts.networkFees)).ledger).toBe(before.ledger + 7n);
  });
});

describe("freezing", () => {
  test("stops everything but releases and money that has already moved", async () => {
    const escrow = newEscrow();
    const [paid, freed] = [holdOn(escrow, 3n), holdOn(escrow, 2n)];
    await postAll(deposit(escrow, 10n), paid, freed);
    await freeze(escrow, true);
    expect(await frozenAmong(ledger.db, [escrow, newEscrow(), tonAccounts.external])).toEqual(new Set([escrow]));
    for (const operation of [deposit(escrow, 1n), holdOn(escrow, 1n), payOut(escrow, 3n, serviceHoldId(paid.key))]) {
      await expect(postAll(operation)).rejects.toMatchObject({ code: "ACCOUNT_FROZEN" });
    }
    await postAll(
      deposit(escrow, 1n, { alreadyMoved: true }),
      payOut(escrow, 3n, serviceHoldId(paid.key), { alreadyMoved: true }),
      { kind: "release", hold: serviceHoldId(freed.key) },
    );
    expect(await balance(escrow)).toEqual({ ledger: 8n, available: 8n });
  });

  test("opens an unused account and appends a version for each change", async () => {
    const id = matchAccounts.escrow(randomUUID());
    await freeze(id, true);
    await freeze(id, true);
    await freeze(id, false);
    await ledger.db.transaction((tx) => openServiceAccounts(tx, [id, id]));
    const versions = await ledger.db.any(sql.unsafe`
      SELECT version, frozen, book_id FROM ledger_account_versions WHERE id = ${id} ORDER BY version`);
    expect(versions.map(Object.values)).toEqual([
      [1, false, "matchmaking"],
      [2, true, "matchmaking"],
      [3, false, "matchmaking"],
    ]);
  });

  test.each([
    ["ESCROW:never-frozen", false, "INVALID_STATE"],
    [tonAccounts.treasury, true, "INVALID_INPUT"],
    ["somebody-else", true, "BOOK_VIOLATION"],
    ["ESCROW:\0", true, "INVALID_INPUT"],
  ])("%j to %s is %s", async (id, frozen, code) => {
    await expect(freeze(id, frozen)).rejects.toMatchObject({ code });
  });
});

test("the service and its callers share neither keys nor accounts", async () => {
  const [from, to, escrow] = [await ledger.account("SystemAccount"), await ledger.account(), newEscrow()];
  const hold = holdOn(escrow, 1n, "shared");
  await postAll(deposit(escrow, 5n, { key: "shared" }), hold);
  const outcomes = await ledger.post([
    transfer(from, to, 5n, { key: "shared" }),
    holdOn(to, 2n, "shared"),
    deposit(escrow, 1n),
    transfer(from, newEscrow(), 1n),
    holdOn(escrow, 1n),
    { kind: "release", hold: serviceHoldId("shared") },
  ]);
  expect(codes(outcomes)).toEqual(["applied", "applied", ...Array(4).fill("BOOK_VIOLATION")]);
  await expect(postAll(transfer(from, to, 1n))).rejects.toMatchObject({ code: "BOOK_VIOLATION" });
  await expect(postAll(deposit(matchAccounts.platform, 1n))).rejects.toMatchObject({ code: "BOOK_VIOLATION" });
});
