import { sql } from "slonik";
import { z } from "zod";
import { formatAmount } from "../../common/money/format.ts";
import type { Database, Queryable, Transaction } from "../../db/pool.ts";
import type { ServiceOperation } from "../../ledger/operations.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { entryOf } from "./timeline.ts";
import type { Entry } from "./views.ts";

class Rehearsed extends Error {}

/** Runs the real thing in a transaction that is always rolled back. It gives the result, or throws the refusal. */
export async function rehearse<Result>(db: Database, run: (tx: Transaction) => Promise<Result>): Promise<Result> {
  let result: Result | undefined;
  try {
    await db.transaction(async (tx) => {
      result = await run(tx);
      throw new Rehearsed();
    });
  } catch (error) {
    if (!(error instanceof Rehearsed)) throw error;
  }
  return result as Result;
}

export function entriesOf(operations: readonly ServiceOperation[]): Entry[] {
  return operations.flatMap((operation) => (operation.kind === "transfer" ? operation.entries.map(entryOf) : []));
}

/** A sentence for each hold that these operations free. */
export async function describeReleases(db: Queryable, operations: readonly ServiceOperation[]): Promise<string[]> {
  const ids = operations.flatMap((operation) => (operation.kind === "release" ? operation.hold : []));
  const holds = await db.any(sql.type(z.object({ accountId: z.string(), asset: z.string(), amountNano: z.bigint() }))`
    SELECT account_id, asset, amount_nano FROM ledger_holds WHERE id = ANY(${sql.array(ids, "uuid")})`);
  return holds.map(({ accountId, asset, amountNano }) => {
    const use = accountId.startsWith(matchAccounts.winnings(""))
      ? "winnings, to stake or withdraw"
      : "credit, to stake with no fee";
    return `${formatAmount(amountNano, asset)} comes off hold, and is the player's ${use}.`;
  });
}
