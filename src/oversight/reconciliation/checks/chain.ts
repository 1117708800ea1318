import { setTimeout as sleep } from "node:timers/promises";
import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { DealAsset } from "../../../common/money/assets.ts";
import { formatAmount } from "../../../common/money/format.ts";
import { jsonb } from "../../../db/json.ts";
import type { Database } from "../../../db/pool.ts";
import { fetchMissing, readUsdt } from "../../../rails/ton/index.ts";
import { type AccountState, type Chain, jettonBalance } from "../../../rails/ton/rules/index.ts";
import { runningTotal } from "../../totals.ts";
import type { Check, CheckContext } from "../check.ts";
import { isOneOf, walletsIn } from "../incremental/scope.ts";

const WALLETS_PER_CALL = 100;
const FETCH_TRIES = 3;
const FETCH_PAUSE_MILLISECONDS = 1000;
/** How long an indexer's account states may trail the transactions that it has already shown. */
const INDEXER_LAG_SECONDS = 600;

/** The accounts that hold an asset. `changes` selects owner, lt, change, masterchain_seqno, created_at and chain_time. */
type Holders = {
  asset: DealAsset;
  accounts: FragmentSqlToken;
  changes: FragmentSqlToken;
  balanceOf(state: AccountState): bigint;
};

const times = sql.fragment`wallet_address AS owner, lt, masterchain_seqno, created_at, chain_time`;

const wallets: Holders = {
  asset: "TON",
  accounts: sql.fragment`SELECT address, address AS owner, last_lt FROM ton_wallets`,
  changes: sql.fragment`SELECT ${times}, balance_change_nano AS change FROM ton_transactions`,
  balanceOf: ({ balanceNano }) => balanceNano,
};

const jettonWallets: Omit<Holders, "balanceOf"> = {
  asset: "USDT",
  accounts: sql.fragment`SELECT address, owner_address AS owner, last_lt FROM jetton_wallets`,
  changes: sql.fragment`
    SELECT ${times}, CASE direction WHEN 'IN' THEN amount_nano ELSE -amount_nano END AS change FROM jetton_transactions`,
};

const accountRow = z.object({ address: z.string(), owner: z.string(), lastLt: z.bigint() });
type Account = z.infer<typeof accountRow>;
type Shown = Account & { balanceNano: bigint };

/** In batches of one call each. */
async function* accountsToCompare({ accounts }: Holders, { db, signal, scope }: CheckContext) {
  const select = (clauses: FragmentSqlToken) =>
    db.any(sql.type(accountRow)`SELECT * FROM (${accounts}) account ${clauses}`);
  if (scope) {
    for await (const owners of walletsIn({ db, signal }, scope)) {
      for (let start = 0; start < owners.length; start += WALLETS_PER_CALL) {
        yield select(
          sql.fragment`WHERE ${isOneOf(sql.fragment`owner`, owners.slice(start, start + WALLETS_PER_CALL))}`,
        );
      }
    }
    return;
  }
  for (let after: string | undefined = ""; after !== undefined; signal.throwIfAborted()) {
    const batch: readonly Account[] = await select(
      sql.fragment`WHERE address > ${after} ORDER BY address LIMIT ${WALLETS_PER_CALL}`,
    );
    yield batch;
    after = batch[WALLETS_PER_CALL - 1]?.address;
  }
}

/** An account's state can be indexed a moment before its transactions are. */
async function catchUp(deps: { db: Database; chain: Chain }, account: Account, targetLt: bigint): Promise<void> {
  for (let tries = 1; !(await fetchMissing(deps, account, targetLt)); tries++) {
    if (tries === FETCH_TRIES) throw new Error("TON Center does not list all its transactions");
    await sleep(FETCH_PAUSE_MILLISECONDS);
  }
}

const differenceRow = z.object({ owner: z.string(), chainNano: z.bigint(), storedNano: z.bigint() });

/**
 * Compares at each state's own last transaction, so that later ones make no difference. A later one does count once
 * the state should long have shown it.
 */
function differences({ db, scope }: CheckContext, { asset, changes }: Holders, states: Shown[], headSeqno: number) {
  const sumOf = (condition: FragmentSqlToken) =>
    sql.fragment`(SELECT coalesce(sum(change), 0) FROM (${changes}) changes WHERE owner = state.owner AND ${condition})`;
  const isOverdue = sql.fragment`masterchain_seqno <= ${headSeqno}
    AND greatest(created_at, chain_time) < now() - make_interval(secs => ${INDEXER_LAG_SECONDS})`;
  const hasTotal = scope
    ? sql.fragment`(SELECT deal_id IS NULL FROM ton_wallets WHERE address = state.owner)`
    : sql.fragment`false`;
  return db.any(sql.type(differenceRow)`
    SELECT owner, "balanceNano" AS chain_nano, stored_nano
    FROM jsonb_to_recordset(${jsonb(states)}) AS state (owner text, "balanceNano" numeric, "lastLt" bigint), LATERAL (
      SELECT CASE WHEN ${hasTotal} THEN ${runningTotal("changes", asset, sql.fragment`state.owner`)}
        ELSE ${sumOf(sql.fragment`true`)} END
        - ${sumOf(sql.fragment`lt > state."lastLt" AND NOT (${isOverdue})`)} AS stored_nano OFFSET 0
    ) stored
    WHERE stored_nano <> "balanceNano"`);
}

/** Returns the accounts that could not be compared, each with its reason. They keep no other from being compared. */
async function compare(chain: Chain, holders: Holders, accounts: readonly Account[], context: CheckContext) {
  const { db, found, signal } = context;
  const { asset } = holders;
  const head = await chain.head();
  const states = await chain.accountStates(
    accounts.map(({ address }) => address),
    { withData: asset !== "TON" },
  );
  const comparable: Shown[] = [];
  const behind: string[] = [];
  for (const account of accounts) {
    signal.throwIfAborted();
    try {
      const state = states.get(account.address);
      if (!state) throw new Error("TON Center does not give its state");
      if (state.lastLt > account.lastLt) await catchUp({ db, chain }, account, state.lastLt);
      comparable.push({ ...account, lastLt: state.lastLt, balanceNano: holders.balanceOf(state) });
    } catch (error) {
      behind.push(`${account.address}: ${error instanceof Error ? error.message : error}`);
    }
  }
  for (const { owner, chainNano, storedNano } of await differences(context, holders, comparable, head.seqno)) {
    found({
      rule: asset === "TON" ? "balance" : "usdt-balance",
      subject: { type: "wallet", id: owner },
      message: `Wallet ${owner} holds ${formatAmount(chainNano, asset)} on the chain, but its stored transactions add up to ${formatAmount(storedNano, asset)}.`,
      expected: storedNano,
      actual: chainNano,
      pauses: chainNano < storedNano,
    });
  }
  return behind;
}

async function allHolders(db: Database): Promise<Holders[]> {
  const usdt = await readUsdt(db);
  return usdt ? [wallets, { ...jettonWallets, balanceOf: ({ data }) => jettonBalance(usdt, data ?? null) }] : [wallets];
}

/** The half of `chain` that asks TON Center. It books what the watcher missed, and holds no snapshot meanwhile. */
export function chainCheck(chain: Chain): Check {
  return {
    name: "chain",
    async run(context) {
      let example: string | undefined;
      let behindCount = 0;
      for (const holders of await allHolders(context.db)) {
        for await (const accounts of accountsToCompare(holders, context)) {
          const behind = await compare(chain, holders, accounts, context);
          example ??= behind[0];
          behindCount += behind.length;
        }
      }
      if (example) throw new Error(`${behindCount} wallets could not be compared, such as ${example}`);
    },
  };
}
