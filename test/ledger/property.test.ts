import fc from "fast-check";
import { sql } from "slonik";
import { expect, test } from "vitest";
import { holdIdOf, txRefOf } from "../../src/ledger/rules/keys.ts";
import { allPages, codeOf, useBooks } from "./fixture.ts";
import { Broken, Model } from "./model.ts";

const books = useBooks();
const assets = ["USD", "EUR"];
const seen = new Set<string>();
let runs = 0;

const amount = fc.oneof({ weight: 12, arbitrary: fc.bigInt(1n, 60n) }, fc.constantFrom(2n ** 53n + 1n, 2n ** 63n - 1n));
const terms = fc.constantFrom(
  { policy: "NoOverdraft", floor: null },
  { policy: "CappedOverdraft", floor: -50n },
  { policy: "CappedOverdraft", floor: -10n },
  { policy: "UncappedOverdraft", floor: null },
);
const weights = {
  transfer: 8,
  split: 2,
  batch: 2,
  pinned: 2,
  guarded: 2,
  repeat: 1,
  reverse: 3,
  hold: 5,
  capture: 4,
  release: 2,
  expire: 1,
};
const kinds = [
  ...Object.entries(weights).flatMap(([kind, weight]) => Array(weight).fill(kind)),
  ...["create", "update", "update", "freeze", "unfreeze", "unfreeze", "close", "read", "read", "past", "past", "feed"],
];
const someAccount = fc.constantFrom(0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5);
const step = fc.record({
  kind: fc.constantFrom(...kinds),
  a: someAccount,
  b: someAccount,
  asset: fc.constantFrom("USD", "USD", "EUR"),
  amount,
  pick: fc.nat(999),
  terms,
});

/** One run's model and ledger, on accounts and keys of its own. */
async function startRun() {
  const { ledger } = books;
  const model = new Model();
  const prefix = `${runs++}/`;
  const id = (n) => `${prefix}${n}`;
  const feed = { keys: [], cursor: (await ledger.seal()).split(":")[0] };
  const postedAt = new Map();
  let keys = 0;

  function expected(inModel) {
    try {
      inModel();
      return ["ok"];
    } catch (error) {
      if (error instanceof Broken) return error.codes;
      throw error;
    }
  }
  function compare(code, allowed) {
    seen.add(code);
    expect(allowed).toContain(code);
  }
  const agree = async (inModel, call) => compare(await codeOf(call), expected(inModel));
  const noteTime = ({ key, createdAt }) => postedAt.set(key, createdAt);

  async function post(input) {
    const versions = async (account) => (await ledger.history(account)).items;
    const pins = await Promise.all(
      (input.pins ?? []).map(async ({ account, version }) => ({
        account,
        snapshot: (await versions(account))[version - 1].snapshot,
      })),
    );
    const entries = input.entries.map((entry) => ({ ...entry, hold: entry.hold && holdIdOf("caller", entry.hold) }));
    const call = input.reverses
      ? ledger.reverse(txRefOf("caller", input.reverses), { key: input.key })
      : ledger.transfer({ ...input, entries, pins });
    await agree(() => model.transfer(input), call.then(noteTime));
  }
  const create = (n, terms, book = "default") => {
    const input = { id: id(n), book, ...terms };
    return agree(() => model.createAccount(input), ledger.createAccount(input));
  };
  async function read(account) {
    if (!model.accounts.has(account)) return agree(() => model.account(account), ledger.balance(account, "USD"));
    const { first: _, ...state } = model.account(account);
    expect(await ledger.getAccount(account)).toMatchObject(state);
    for (const asset of assets) {
      expect(await ledger.balance(account, asset)).toEqual(model.balance(account, asset));
      expect(await ledger.balanceFromEntries(account, asset)).toBe(model.balance(account, asset).ledger);
    }
    const amounts = (entries) => entries.map(({ asset, debit, credit }) => [asset, debit, credit]);
    expect(amounts(await allPages((cursor) => ledger.entries(account, { cursor, limit: 7 })))).toEqual(
      amounts(model.entries(account)),
    );
    const states = (holds) => holds.map(({ key, status, captured }) => [key, status, captured]);
    const holds = [...model.holds.values()].filter((hold) => hold.account === account).reverse();
    expect(states(await allPages((cursor) => ledger.listHolds({ account, cursor, limit: 3 })))).toEqual(states(holds));
  }
  async function readFeed() {
    for (
      let page = await ledger.feed({ cursor: feed.cursor, limit: 9 });
      page.items.length > 0;
      page = await ledger.feed({ cursor: feed.cursor, limit: 9 })
    ) {
      feed.keys.push(...page.items.map((transfer) => transfer.key));
      feed.cursor = page.nextCursor;
    }
    expect(feed.keys).toEqual([...model.transfers.keys()]);
  }

  async function take({ kind, a, b, asset, amount, pick, terms }) {
    const [account, other] = [id(a), id(b)];
    const newKey = () => `${prefix}${keys++}`;
    const plain = (from, to, debit = {}) => ({
      key: newKey(),
      type: "TEST",
      entries: [
        { account: from, asset, debit: amount, ...debit },
        { account: to, asset: debit.asset ?? asset, credit: debit.debit ?? amount },
      ],
    });
    const picked = (map) => [...map.values()][pick % map.size];
    const [transfer, hold, known] = [picked(model.transfers), picked(model.holds), model.accounts.get(account)];
    const change = (fields, call) => agree(() => model.change(account, fields, assets), call);
    const steps = {
      create: () => create(a, terms),
      update: () => change(terms, ledger.updateAccount(account, terms)),
      freeze: () => change({ frozen: true }, ledger.freezeAccount(account)),
      unfreeze: () => change({ frozen: false }, ledger.unfreezeAccount(account)),
      close: () => change({ closed: true }, ledger.closeAccount(account)),
      transfer: () => post(plain(account, other)),
      split: () =>
        post({
          ...plain(account, other),
          entries: [
            ...plain(account, other).entries,
            ...plain(other, id(pick % 3), { asset: assets[pick % 2] }).entries,
          ],
        }),
      pinned: () =>
        known && post({ ...plain(account, other), pins: [{ account, version: 1 + (pick % known.version) }] }),
      guarded: () =>
        known &&
        post({
          ...plain(account, other),
          guards: [{ account, asset, balance: model.balance(account, asset).available + BigInt(pick % 2) }],
        }),
      repeat: () =>
        transfer && post(pick % 3 ? transfer : { ...plain(account, other), key: transfer.key, type: "OTHER" }),
      reverse: () =>
        transfer &&
        post({
          key: newKey(),
          reverses: transfer.key,
          entries: transfer.entries.map((e) => ({
            account: e.account,
            asset: e.asset,
            debit: e.credit,
            credit: e.debit,
          })),
        }),
      capture: () =>
        hold &&
        post(plain(hold.account, other, { asset: hold.asset, hold: hold.key, debit: pick % 2 ? hold.amount : amount })),
      release: () => hold && agree(() => model.releaseHold(hold.key), ledger.releaseHold(holdIdOf("caller", hold.key))),
      hold() {
        const input = { key: hold && pick % 9 === 0 ? hold.key : newKey(), account, asset, amount };
        return agree(() => model.createHold(input), ledger.createHold(input));
      },
      async expire() {
        if (hold?.status !== "open") return;
        Object.assign(hold, { status: "expired", first: "with an expiry" });
        await books.tamper([
          sql.unsafe`UPDATE ledger_holds SET expires_at = created_at - interval '1 ms' WHERE key = ${hold.key}`,
        ]);
      },
      async batch() {
        const [transfers, atomic] = [
          [plain(id(0), account), plain(account, other), plain(other, id(1))],
          pick % 2 === 0,
        ];
        const before = new Map(model.transfers);
        const allowed = transfers.map((each) => expected(() => model.transfer(each)));
        const isUndone = atomic && allowed.some(([code]) => code !== "ok");
        if (isUndone) model.transfers = before;
        for (const [n, result] of (await ledger.batch({ transfers, atomic })).entries()) {
          compare(
            result.code ?? (result.status === (isUndone ? "skipped" : "applied") ? "ok" : result.status),
            allowed[n],
          );
          noteTime(result);
        }
      },
      async past() {
        if (!transfer || !known) return;
        const at = postedAt.get(transfer.key);
        const { ledger: then } = model.balance(
          account,
          asset,
          [...model.transfers.values()].filter(({ key }) => postedAt.get(key) <= at),
        );
        expect([
          (await ledger.balance(account, asset, { at })).ledger,
          await ledger.balanceFromEntries(account, asset, { at }),
        ]).toEqual([then, then]);
      },
      read: () => read(account),
      feed: readFeed,
    };
    await steps[kind]();
  }

  await create(0, { policy: "ExternalAccount", floor: null });
  await create(1, { policy: "NoOverdraft", floor: null });
  await create(2, { policy: "CappedOverdraft", floor: -50n });
  await create(3, { policy: "SystemAccount", floor: null });
  await create(4, { policy: "SystemAccount", floor: null }, "narrow");
  return { take, finish: () => Promise.all([readFeed(), ...[...model.accounts.keys()].map(read)]) };
}

test("random operations and reads agree with a model in memory", async () => {
  await books.ledger.createBook({ id: "narrow", assets: ["USD"] });
  const property = fc.asyncProperty(fc.array(step, { minLength: 60, maxLength: 60 }), async (steps) => {
    const run = await startRun();
    for (const each of steps) await run.take(each);
    await run.finish();
  });
  await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: 25, endOnFailure: true, unbiased: true });
  expect([...seen].sort().join(" ")).toBe(
    "ACCOUNT_CLOSED ACCOUNT_FROZEN ACCOUNT_NOT_EMPTY ACCOUNT_VERSION_MISMATCH AMOUNT_OVERFLOW BALANCE_CONFLICT " +
      "BOOK_VIOLATION IDEMPOTENCY_CONFLICT INSUFFICIENT_FUNDS INVALID_INPUT INVALID_STATE NOT_FOUND ok",
  );
}, 300_000);
