import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "slonik";
import { z } from "zod";
import { formatTon } from "../../../common/money/format.ts";
import { jsonb } from "../../../db/json.ts";
import type { Database } from "../../../db/pool.ts";
import { fetchMissing, listWallets, readWallet, type Wallet } from "../../../rails/ton/index.ts";
import type { AccountState, Chain } from "../../../rails/ton/rules/index.ts";
import type { Check, CheckContext } from "../check.ts";

const WALLETS_PER_CALL = 100;
const FETCH_TRIES = 3;
const FETCH_PAUSE_MILLISECONDS = 1000;
/** How long an indexer's account states may trail the transactions that it has already shown. */
const INDEXER_LAG_SECONDS = 600;

/** An account's state can be indexed a moment before its transactions are. */
async function catchUp(deps: { db: Database; chain: Chain }, { address, lastLt }: AccountState): Promise<void> {
  for (let tries = 1; !(await fetchMissing(deps, await readWallet(deps.db, address), lastLt)); tries++) {
    if (tries === FETCH_TRIES) throw new Error("TON Center does not list all its transactions");
    await sleep(FETCH_PAUSE_MILLISECONDS);
  }
}

const differenceRow = z.object({ address: z.string(), chainNano: z.bigint(), storedNano: z.bigint() });

/**
 * Compares at each state's own last transaction, so that later ones make no difference. A later one does count once
 * the state should long have shown it.
 */
function differences(db: Database, states: AccountState[], headSeqno: number) {
  return db.any(sql.type(differenceRow)`
    SELECT address, "balanceNano" AS chain_nano, stored_nano
    FROM jsonb_to_recordset(${jsonb(states)}) AS state (address text, "balanceNano" numeric, "lastLt" bigint), LATERAL (
      SELECT coalesce(sum(balance_change_nano), 0) AS stored_nano FROM ton_transactions
      WHERE wallet_address = state.address AND (lt <= state."lastLt"
        OR (masterchain_seqno <= ${headSeqno} AND created_at < now() - make_interval(secs => ${INDEXER_LAG_SECONDS})
          AND chain_time < now() - make_interval(secs => ${INDEXER_LAG_SECONDS})))
    ) stored
    WHERE stored_nano <> "balanceNano"`);
}

/** Returns the wallets that could not be compared, each with its reason. They keep no other from being compared. */
async function compareWallets(chain: Chain, wallets: readonly Wallet[], { db, found, signal }: CheckContext) {
  const head = await chain.head();
  const states = await chain.accountStates(wallets.map(({ address }) => address));
  const comparable: AccountState[] = [];
  const behind: string[] = [];
  for (const { address, lastLt } of wallets) {
    signal.throwIfAborted();
    try {
      const state = states.get(address);
      if (!state) throw new Error("TON Center does not give its state");
      if (state.lastLt > lastLt) await catchUp({ db, chain }, state);
      comparable.push(state);
    } catch (error) {
      behind.push(`${address}: ${error instanceof Error ? error.message : error}`);
    }
  }
  for (const { address, chainNano, storedNano } of await differences(db, comparable, head.seqno)) {
    found({
      rule: "balance",
      subject: { type: "wallet", id: address },
      message: `Wallet ${address} holds ${formatTon(chainNano)} on the chain, but its stored transactions add up to ${formatTon(storedNano)}.`,
      expected: storedNano,
      actual: chainNano,
      pauses: chainNano < storedNano,
    });
  }
  return behind;
}

/** The half of `chain` that asks TON Center. It books what the watcher missed, and holds no snapshot meanwhile. */
export function chainCheck(chain: Chain): Check {
  return {
    name: "chain",
    async run(context) {
      let example: string | undefined;
      let behindCount = 0;
      for (let after: string | undefined = ""; after !== undefined; context.signal.throwIfAborted()) {
        const wallets = await listWallets(context.db, { after, limit: WALLETS_PER_CALL, activeOnly: false });
        const behind = await compareWallets(chain, wallets, context);
        example ??= behind[0];
        behindCount += behind.length;
        after = wallets[WALLETS_PER_CALL - 1]?.address;
      }
      if (example) throw new Error(`${behindCount} wallets could not be compared, such as ${example}`);
    },
  };
}
