import { HoldfastError } from "../common/errors.ts";
import { parseInput } from "../common/input.ts";
import type { Database } from "../db/pool.ts";
import { sumEntries } from "./accounts/entry-sums.ts";
import { readAccount } from "./accounts/reads.ts";
import { rebuildBalances } from "./accounts/rebuild.ts";
import { type Filter, ledgerCalls } from "./api/calls.ts";
import { listInput, parseBalanceArguments } from "./api/inputs.ts";
import { seal } from "./seal/seal.ts";
import { verifySeal } from "./seal/verification.ts";
import { readFeed } from "./transfers/feed.ts";
import { Committer } from "./write/commit.ts";
import { throwAsRefusal, throwInHostTransaction } from "./write/faults.ts";
import { GroupCommit } from "./write/group-commit.ts";
import { hostSession, type PgClient } from "./write/host-session.ts";
import { politeTransactions } from "./write/locks.ts";
import { checkAndWrite } from "./write/post.ts";
import { inOrder } from "./write/retries.ts";
import type { Session } from "./write/session.ts";

type Calls = Record<string, (...args: never[]) => Promise<unknown>>;

/** The ledger on a pool that someone else owns. Share one in each process: its callers share commits. */
export function createLedger(db: Database) {
  const running = new Set<Promise<unknown>>();
  let isClosed = false;

  /** Makes every call reject rather than throw, with a code, and lets `drain` wait for it. */
  function guarded<Plain extends Calls>(calls: Plain, explain = throwAsRefusal): Plain {
    const guard =
      (call: Calls[string]) =>
      async (...args: never[]) => {
        if (isClosed) throw new HoldfastError("INVALID_STATE", "The ledger has been closed. Open it again");
        const result = call(...args);
        running.add(result);
        try {
          return await result;
        } catch (error) {
          return explain(error);
        } finally {
          running.delete(result);
        }
      };
    return Object.fromEntries(Object.entries(calls).map(([name, call]) => [name, guard(call)])) as Plain;
  }

  const queue = new GroupCommit(new Committer(db));

  return {
    ...guarded({
      ...ledgerCalls({
        db,
        submit: (items, atomic) => queue.submit(items, atomic),
        transaction: politeTransactions(db),
      }),
      feed: (page: Filter<typeof listInput> = {}) => readFeed(db, parseInput(listInput, page)),
      /** The ledger balance, added up from the entries alone. */
      async balanceFromEntries(account: string, asset: string, options: { at?: Date } = {}) {
        const balance = parseBalanceArguments(account, asset, options);
        await readAccount(db, account);
        return (await sumEntries(db, balance)).total;
      },
      rebuildBalances: () => rebuildBalances(db),
      seal: () => seal(db),
      verifySeal: (options: { expect?: string } = {}) => verifySeal(db, options),
    }),

    /** The same calls inside your own transaction, on a `pg` client or a slonik transaction. */
    within(connection: PgClient | Session) {
      const tx = hostSession(connection, db.schema);
      return guarded(
        ledgerCalls({
          db: tx,
          submit: (items, atomic) => inOrder(connection, () => checkAndWrite(tx, items, { origin: "caller", atomic })),
          transaction: (work) => inOrder(connection, () => work(tx)),
        }),
        throwInHostTransaction,
      );
    },

    /** Takes no more calls, and waits for those that have been made. */
    async drain(): Promise<void> {
      isClosed = true;
      await Promise.allSettled(running);
    },
  };
}

export type PooledLedger = ReturnType<typeof createLedger>;
