import type { Client } from "@temporalio/client";
import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import type { Queryable } from "../db/pool.ts";
import { prepared } from "../db/prepared.ts";
import { dealWalletLabel, type Keyring } from "../rails/ton/index.ts";
import {
  type Chain,
  type Jetton,
  jettonWalletAddress,
  parseAddress,
  type TonNetwork,
} from "../rails/ton/rules/index.ts";
import { recallView } from "../runtime/restore/recall.ts";
import { workflowIdOf } from "../runtime/temporal/names.ts";

export type RecallDependencies = {
  db: Queryable;
  temporal: Client;
  chain: Chain;
  keyring: Keyring;
  usdt: Jetton | null;
  network: TonNetwork;
};

/** The runbook reopens deals during a pause. A backend may still repeat its own calls for some days after a restore. */
function mayBeForgotten(db: Queryable, dealId: string): Promise<boolean> {
  return db.exists(sql.unsafe`
    SELECT 1 FROM payment_pauses
    WHERE (ended_at IS NULL OR starts_with(cause, 'restore:') AND ended_at > now() - interval '7 days')
      AND NOT EXISTS (SELECT FROM deals WHERE id = ${dealId})`);
}

/** A worker that was not restarted for a rotation would show a payer an address that no other worker can pay from. */
async function assertNotRetired(db: Queryable, keyId: string, dealId: string): Promise<void> {
  const isRetired = await db.oneFirst(prepared(z.object({ isRetired: z.boolean() }))`
    SELECT EXISTS (SELECT FROM ton_keys WHERE key_id = ${keyId} AND retired_at IS NOT NULL)
      AND NOT EXISTS (SELECT FROM deals WHERE id = ${dealId}) AS is_retired`);
  if (isRetired) throw new Error(`TON_MNEMONIC: key ${keyId} is retired. Restart this worker with the present one.`);
}

/**
 * The key of a deal that is about to be stored. That is the current one, unless a restore has forgotten the deal and
 * its payer was shown another key's address: Temporal remembers that, and failing it the chain shows a payment.
 */
export async function keyForDeal(deps: RecallDependencies, dealId: string): Promise<string> {
  const { db, temporal, chain, keyring, usdt, network } = deps;
  await assertNotRetired(db, keyring.keyId, dealId);
  if (keyring.keyIds.length === 1 || !(await mayBeForgotten(db, dealId))) return keyring.keyId;
  const addressOf = (keyId: string) => keyring.addressOf(dealWalletLabel(dealId), keyId);

  const seen = await recallView(temporal, workflowIdOf("deal", dealId), z.object({ depositAddress: z.string() }));
  if (seen) {
    const address = parseAddress(seen.depositAddress, network, "depositAddress");
    const keyId = keyring.keyIds.find((each) => addressOf(each) === address);
    if (keyId) return keyId;
    const problem = `had the address ${seen.depositAddress}, whose mnemonic is not in TON_PREVIOUS_MNEMONICS`;
    throw new HoldfastError(
      "INVALID_STATE",
      `Before the restore this deal ${problem}. Add it, and open the deal again.`,
    );
  }

  const accountsOf = (keyId: string) => [
    addressOf(keyId),
    ...(usdt ? [jettonWalletAddress(usdt, addressOf(keyId))] : []),
  ];
  const accounts = keyring.keyIds.flatMap(accountsOf);
  const states = await chain.accountStates(accounts);
  if (!accounts.every((address) => states.has(address))) throw new Error("TON Center does not give a wallet's state");
  const isUsed = (address: string) => states.get(address)?.lastLt !== 0n;
  return keyring.keyIds.find((keyId) => accountsOf(keyId).some(isUsed)) ?? keyring.keyId;
}
