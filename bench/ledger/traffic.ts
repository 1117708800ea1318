import { randomInt } from "node:crypto";
import { queryOnce } from "../support/postgres.ts";
import type { Side } from "./side.ts";

const IDS_A_QUERY = 10_000;

/** With `isHot`, the first account pays in every transfer. */
export type Load = { callers: number; isHot: boolean };

export type Round = { perSecond: number; latenciesMilliseconds: number[] };

type StoredAccount = { id: string; balance: string; total: string; entries: string };

/** Two different accounts and an amount. */
export function draw(accounts: readonly string[], isHot: boolean): [from: string, to: string, amount: bigint] {
  const payer = isHot ? 0 : randomInt(accounts.length);
  const [from, to] = [accounts[payer], accounts[(payer + randomInt(1, accounts.length)) % accounts.length]];
  if (!from || !to) throw new Error("A transfer needs two accounts");
  return [from, to, BigInt(randomInt(1, 2 ** 32))];
}

/** Sends transfers to one side, and remembers all that it acknowledged. */
export class Traffic {
  readonly side: Side;
  readonly accounts: readonly string[];
  readonly #acknowledged: string[] = [];
  readonly #expected = new Map<string, { balance: bigint; entries: number }>();

  constructor(side: Side, accounts: readonly string[]) {
    this.side = side;
    this.accounts = accounts;
  }

  static async open(side: Side, accountCount: number): Promise<Traffic> {
    const accounts = [];
    while (accounts.length < accountCount) accounts.push(await side.openAccount());
    return new Traffic(side, accounts);
  }

  get transferCount(): number {
    return this.#acknowledged.length;
  }

  /** Each caller waits for its answer before it asks again. */
  async run({ callers, isHot }: Load, milliseconds: number): Promise<Round> {
    const latenciesMilliseconds: number[] = [];
    const startedAt = performance.now();
    const call = async () => {
      while (performance.now() - startedAt < milliseconds) {
        const transfer = draw(this.accounts, isHot);
        const askedAt = performance.now();
        const id = await this.side.transfer(...transfer);
        latenciesMilliseconds.push(performance.now() - askedAt);
        this.acknowledge(id, ...transfer);
      }
    };
    await Promise.all(Array.from({ length: callers }, call));
    const seconds = (performance.now() - startedAt) / 1000;
    return { perSecond: latenciesMilliseconds.length / seconds, latenciesMilliseconds };
  }

  acknowledge(id: string, from: string, to: string, amount: bigint): void {
    this.#acknowledged.push(id);
    this.#expect(from, -amount);
    this.#expect(to, amount);
  }

  #expect(account: string, change: bigint): void {
    const { balance, entries } = this.#expected.get(account) ?? { balance: 0n, entries: 0 };
    this.#expected.set(account, { balance: balance + change, entries: entries + 1 });
  }

  /** Throws unless every acknowledged transfer is stored once, and each balance and its entries are what they add up to. */
  async verify(): Promise<void> {
    const { name, url, countStored, readAccounts } = this.side;
    let stored = 0;
    for (let start = 0; start < this.transferCount; start += IDS_A_QUERY) {
      const ids = this.#acknowledged.slice(start, start + IDS_A_QUERY);
      stored += Number((await queryOnce<{ stored: string }>(url, countStored, [ids]))[0]?.stored);
    }
    if (stored !== this.transferCount) {
      throw new Error(`${name} acknowledged ${this.transferCount} transfers and stored ${stored}`);
    }
    const rows = await queryOnce<StoredAccount>(url, readAccounts, [this.accounts]);
    const found = new Map(rows.map((row) => [row.id, `${row.balance}, ${row.total} in ${row.entries} entries`]));
    for (const [id, { balance, entries }] of this.#expected) {
      const expected = `${balance}, ${balance} in ${entries} entries`;
      if (found.get(id) !== expected) throw new Error(`${name}'s ${id} has ${found.get(id)}, not ${expected}`);
    }
  }
}
