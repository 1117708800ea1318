import { sql } from "slonik";
import { z } from "zod";
import { MAX_AMOUNT } from "../../../common/money/amounts.ts";
import { formatAmount } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { inSnapshot } from "../../../db/snapshot.ts";
import type { Check, CheckContext } from "../check.ts";
import { type Among, transfersIn, within } from "../incremental/scope.ts";

const TRANSFERS_PER_BATCH = 10_000;

export const inServiceBook = sql.fragment`book_id IN ('deals', 'matchmaking')`;

const brokenRow = z.object({
  name: z.string(),
  asset: z.string().nullable(),
  debits: z.bigint(),
  credits: z.bigint(),
  entries: z.bigint(),
  entryCount: z.bigint(),
  accounts: z.array(z.string()),
  ours: z.boolean(),
});

/** A row for each asset of each broken transfer. The join is full, as either the transfer or its entries may be gone. */
function brokenTransfers(tx: Transaction, among: Among) {
  return tx.any(sql.type(brokenRow)`
    WITH by_asset AS (
      SELECT transfer_id, asset, sum(greatest(-amount_nano, 0)) AS debits, sum(greatest(amount_nano, 0)) AS credits,
        sum(count(*)) OVER (PARTITION BY transfer_id) AS entries
      FROM ledger_postings WHERE ${among(sql.fragment`transfer_id`)} GROUP BY transfer_id, asset
    ), broken AS MATERIALIZED (
      SELECT coalesce(id, transfer_id) AS id, tx_ref, by_service, asset, debits, credits, entries, entry_count
      FROM by_asset FULL JOIN (SELECT * FROM ledger_transfers WHERE ${among(sql.fragment`id`)}) transfer
        ON id = transfer_id
      WHERE debits <> credits OR entries IS DISTINCT FROM entry_count
    )
    SELECT coalesce(tx_ref::text, id::text) AS name, asset, coalesce(debits, 0) AS debits,
      coalesce(credits, 0) AS credits, coalesce(entries, 0) AS entries, coalesce(entry_count, 0)::int8 AS entry_count,
      accounts, coalesce(by_service, false) OR EXISTS (
        SELECT FROM ledger_accounts account WHERE account.id = ANY (accounts) AND ${inServiceBook}) AS ours
    FROM broken, LATERAL (
      SELECT ARRAY(SELECT account_id::text FROM ledger_postings WHERE transfer_id = broken.id ORDER BY position)
    ) touched (accounts)
    ORDER BY id, asset`);
}

function describe({ name, asset, debits, credits, entries, entryCount, accounts }: z.infer<typeof brokenRow>) {
  const transfer = `Transfer ${name}${accounts.length > 0 ? ` (${accounts.slice(0, 5).join(", ")})` : ""}`;
  if (asset !== null && debits !== credits) {
    const message = `${transfer} debits ${formatAmount(debits, asset)} and credits ${formatAmount(credits, asset)}.`;
    return { rule: `sum:${asset}`, message, expected: debits, actual: credits };
  }
  const message = `${transfer} has ${entries} entries, and its record says ${entryCount}.`;
  return { rule: "entry-count", message, expected: entryCount, actual: entries };
}

async function* allTransfers(tx: Transaction, signal: AbortSignal): AsyncGenerator<Among> {
  for (let after = -MAX_AMOUNT; after < MAX_AMOUNT; signal.throwIfAborted()) {
    const last = await tx.maybeOneFirst(sql.type(z.object({ id: z.bigint() }))`
      SELECT id FROM ledger_transfers WHERE id > ${after} ORDER BY id OFFSET ${TRANSFERS_PER_BATCH - 1} LIMIT 1`);
    const upTo = last ?? MAX_AMOUNT;
    yield within({ after, upTo });
    after = upTo;
  }
}

async function checkTransfers(tx: Transaction, { found, signal, scope }: CheckContext): Promise<void> {
  for await (const among of scope ? transfersIn({ db: tx, signal }, scope) : allTransfers(tx, signal)) {
    for (const row of await brokenTransfers(tx, among)) {
      found({ ...describe(row), subject: { type: "transfer", id: row.name }, pauses: row.ours });
    }
  }
}

/** Where every transfer balances in each asset, so does the ledger as a whole. */
export const ledgerBalancedCheck: Check = {
  name: "ledger-balanced",
  run: (context) => inSnapshot(context.db, (tx) => checkTransfers(tx, context)),
};
