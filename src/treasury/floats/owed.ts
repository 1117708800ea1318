import { sql } from "slonik";
import { z } from "zod";
import type { Database } from "../../db/pool.ts";
import { inSnapshot } from "../../db/snapshot.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { operatorOf } from "../../rails/mobile-money/phone.ts";
import type { Providers } from "../../rails/mobile-money/providers.ts";

export type Debt = { owed: bigint; withdrawable: bigint };

const row = z.object({
  provider: z.string().nullable(),
  prefix: z.string(),
  owed: z.bigint(),
  withdrawable: z.bigint(),
});

const balancesUnder = (prefix: string) => sql.fragment`
  SELECT substr(account_id, ${prefix.length + 1}::int) COLLATE "default" AS player, balance_nano FROM account_balances
  WHERE account_id ^@ ${prefix} AND balance_nano <> 0`;

/**
 * Players' money, by the provider that would pay it out: the one that serves the number now, whichever took it in.
 * A pending withdrawal is still among the winnings, and stays with the provider at which it began.
 */
export async function readDebts(db: Database, prefixes: Providers["prefixes"]): Promise<Map<string | null, Debt>> {
  const digits =
    "256".length + Math.max(0, ...Object.values(prefixes).flatMap((list) => list.map(({ length }) => length)));
  const rows = await inSnapshot(db, (tx) =>
    tx.any(sql.type(row)`
      SELECT provider, left(msisdn, ${digits}::int) AS prefix, sum(amount) AS owed,
        coalesce(sum(amount) FILTER (WHERE is_winnings), 0) AS withdrawable
      FROM (
        SELECT player, balance_nano, true, NULL::text FROM (${balancesUnder(matchAccounts.winnings(""))}) winnings
        UNION ALL
        SELECT player, balance_nano, false, NULL FROM (${balancesUnder(matchAccounts.feeExempt(""))}) credit
        UNION ALL
        SELECT unnest(ARRAY[first_player_id, second_player_id])::text, stake, false, NULL
        FROM game_sessions WHERE settled_at IS NULL
        UNION ALL
        SELECT player_id::text, side.amount, true, side.provider FROM momo_payments payment,
          LATERAL (VALUES (-payment.amount, NULL), (payment.amount, payment.provider)) side (amount, provider)
        WHERE status = 'pending' AND kind = 'disbursement'
      ) parts (player, amount, is_winnings, provider) JOIN players ON players.id::text = player
      GROUP BY 1, 2`),
  );
  const debts = new Map<string | null, Debt>();
  for (const { provider, prefix, owed, withdrawable } of rows) {
    const name = provider ?? operatorOf(prefix, prefixes);
    const sofar = debts.get(name) ?? { owed: 0n, withdrawable: 0n };
    debts.set(name, { owed: sofar.owed + owed, withdrawable: sofar.withdrawable + withdrawable });
  }
  return debts;
}
