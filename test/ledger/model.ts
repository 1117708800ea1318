const MAX = 2n ** 63n - 1n;

/** Thrown with every rule that an operation breaks. The ledger may name any one of them. */
export class Broken extends Error {
  codes: string[];
  constructor(codes) {
    super(codes.join());
    this.codes = codes;
  }
}

function check(rules) {
  const codes = rules.filter(([, isBroken]) => isBroken).map(([code]) => code);
  if (codes.length > 0) throw new Broken(codes);
}

const total = (amounts) => amounts.reduce((a, b) => a + b, 0n);
const contentOf = (input) => JSON.stringify(input, (_, value) => (typeof value === "bigint" ? `${value}` : value));
const floorOf = ({ policy, floor }) => ({ NoOverdraft: 0n, CappedOverdraft: floor })[policy] ?? -(MAX * 100n);

/** The money rules as plainly as they can be said. It keeps no balances: each is added up when it is needed. */
export class Model {
  accounts = new Map();
  /** Both by key. */
  transfers = new Map();
  holds = new Map();

  account(id) {
    check([["NOT_FOUND", !this.accounts.has(id)]]);
    return this.accounts.get(id);
  }

  entries(id, transfers = [...this.transfers.values()]) {
    return transfers.flatMap((transfer) => transfer.entries).filter((entry) => entry.account === id);
  }

  balance(id, asset, transfers?) {
    this.account(id);
    const ledger = total(
      this.entries(id, transfers)
        .filter((e) => e.asset === asset)
        .map((e) => (e.credit ?? 0n) - (e.debit ?? 0n)),
    );
    const open = [...this.holds.values()].filter((h) => h.account === id && h.asset === asset && h.status === "open");
    return { ledger, available: ledger - total(open.map((hold) => hold.amount)) };
  }

  createAccount({ id, ...terms }) {
    const known = this.accounts.get(id);
    check([["IDEMPOTENCY_CONFLICT", known && known.first !== contentOf(terms)]]);
    if (!known) this.accounts.set(id, { ...terms, first: contentOf(terms), version: 1, frozen: false, closed: false });
  }

  change(id, fields, assets) {
    const account = this.account(id);
    const next = { ...account, ...fields };
    const balances = assets.map((asset) => this.balance(id, asset));
    check([
      ["ACCOUNT_CLOSED", account.closed],
      ["INVALID_STATE", fields.frozen === false && !account.frozen],
      ["INSUFFICIENT_FUNDS", balances.some((balance) => balance.available < floorOf(next))],
      ["ACCOUNT_NOT_EMPTY", next.closed && balances.some(({ ledger, available }) => ledger !== 0n || available !== 0n)],
    ]);
    if (contentOf(next) !== contentOf(account)) this.accounts.set(id, { ...next, version: account.version + 1 });
  }

  rulesFor(id, asset, ledgerChange, freed) {
    const account = this.accounts.get(id);
    if (!account) return [["NOT_FOUND", true]];
    const before = this.balance(id, asset);
    const [ledger, available] = [before.ledger + ledgerChange, before.available + ledgerChange + freed];
    return [
      ["ACCOUNT_CLOSED", account.closed],
      ["ACCOUNT_FROZEN", account.frozen],
      ["BOOK_VIOLATION", account.book === "narrow" && asset !== "USD"],
      ["INSUFFICIENT_FUNDS", available < floorOf(account)],
      ["AMOUNT_OVERFLOW", ledger > MAX || available < -MAX || ledger - available > MAX],
    ];
  }

  /** A pin names a version here, and an entry names a hold by its key. */
  transfer(input) {
    const { key, entries, pins = [], guards = [], reverses } = input;
    const known = this.transfers.get(key);
    check([["IDEMPOTENCY_CONFLICT", known && contentOf(known) !== contentOf(input)]]);
    if (known) return;
    const accounts = entries.map((entry) => this.accounts.get(entry.account));
    const captures = entries.filter((entry) => entry.hold).map((entry) => [entry, this.holds.get(entry.hold)]);
    check([
      ["INVALID_STATE", reverses && [...this.transfers.values()].some((other) => other.reverses === reverses)],
      ["BOOK_VIOLATION", new Set(accounts.map((account) => account?.book)).size > 1],
      ...pins.map((pin) => ["ACCOUNT_VERSION_MISMATCH", this.accounts.get(pin.account).version !== pin.version]),
      ...guards.map((guard) => [
        "BALANCE_CONFLICT",
        this.balance(guard.account, guard.asset).available !== guard.balance,
      ]),
      ...captures.flatMap(([entry, hold]) => [
        ["INVALID_STATE", hold.status !== "open"],
        ["INVALID_INPUT", entry.debit > hold.amount],
      ]),
      ...entries.flatMap(({ account, asset }) => {
        const same = entries.filter((entry) => entry.account === account && entry.asset === asset);
        const freed = total(same.map((entry) => this.holds.get(entry.hold)?.amount ?? 0n));
        return this.rulesFor(account, asset, total(same.map((e) => (e.credit ?? 0n) - (e.debit ?? 0n))), freed);
      }),
    ]);
    for (const [entry, hold] of captures) Object.assign(hold, { status: "captured", captured: entry.debit });
    this.transfers.set(key, input);
  }

  createHold(input) {
    const known = this.holds.get(input.key);
    check([["IDEMPOTENCY_CONFLICT", known && known.first !== contentOf(input)]]);
    if (known) return;
    check(this.rulesFor(input.account, input.asset, 0n, -input.amount));
    this.holds.set(input.key, { ...input, first: contentOf(input), status: "open", captured: 0n });
  }

  releaseHold(key) {
    const hold = this.holds.get(key);
    check([["INVALID_STATE", hold.status === "captured" || hold.status === "expired"]]);
    hold.status = "released";
  }
}
