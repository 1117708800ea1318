import { sql } from "slonik";
import { z } from "zod";
import type { Database, Queryable, Transaction } from "../../../db/pool.ts";
import { serviceActor } from "../../../runtime/controls/actor.ts";
import { audit } from "../../../runtime/controls/audit.ts";
import { createWallet } from "../wallets/store.ts";
import { describeCustody, readCustody } from "./custody.ts";
import { wakeFormerTreasuries } from "./former-keys.ts";
import { formerTreasuryLabel, type Keyring, TREASURY_LABEL } from "./keyring.ts";

const keyRow = z.object({ keyId: z.string() });

function currentKeyId(db: Queryable): Promise<string | null> {
  return db.maybeOneFirst(sql.type(keyRow)`SELECT key_id FROM ton_wallets WHERE label = ${TREASURY_LABEL}`);
}

/**
 * Throws unless this keyring can sign for all that the database guards, and gives the keys that it may do without.
 * One that is already retired is not asked for again, or any stranger's deposit could keep every worker from starting.
 */
export async function assertKeysSuffice(db: Queryable, { keyIds }: Keyring): Promise<readonly string[]> {
  const current = await currentKeyId(db);
  if (current !== null && !keyIds.includes(current)) {
    throw new Error(
      "TON_MNEMONIC and TON_NETWORK are not the ones that this database's wallets were made with. " +
        `To change the mnemonic, put the one of key ${current} in TON_PREVIOUS_MNEMONICS.`,
    );
  }
  const missing = await db.anyFirst(sql.type(keyRow)`
    SELECT key_id FROM ton_keys WHERE retired_at IS NULL AND key_id <> ALL(${sql.array(keyIds, "text")})`);
  const needed = missing.length > 0 && (await readCustody(db, missing)).find(({ isNeeded }) => isNeeded);
  if (!needed) return missing;
  throw new Error(
    `TON_PREVIOUS_MNEMONICS: lacks the mnemonic of key ${needed.keyId}, which still guards ${describeCustody(needed)}. ` +
      'Keep it there until "holdfast keys" says that it is no longer needed.',
  );
}

function record(tx: Transaction, action: "key.rotated" | "key.retired", keyId: string): Promise<void> {
  return audit(tx, [{ actor: serviceActor, action, subject: { type: "key", id: keyId } }]);
}

/** The label moves to the new key's wallet, which may have had it before. */
async function handOver(tx: Transaction, from: string, to: string): Promise<void> {
  const address = await tx.oneFirst(sql.type(z.object({ address: z.string() }))`
    UPDATE ton_wallets SET label = ${formerTreasuryLabel(from)} WHERE label = ${TREASURY_LABEL} RETURNING address`);
  // Its own transfers of USDT can now ask the new treasury wallet for gas.
  await tx.query(sql.unsafe`
    UPDATE ton_transfers SET lacks_gas = false WHERE wallet_address = ${address} AND status = 'pending' AND NOT is_gas`);
  await tx.query(sql.unsafe`UPDATE ton_wallets SET label = ${TREASURY_LABEL} WHERE label = ${formerTreasuryLabel(to)}`);
  await record(tx, "key.rotated", to);
}

/** At a worker's start: makes its first key the treasury's, and retires those that it lacks. */
export function adoptKeys(db: Database, keyring: Keyring, flatFeeNano: bigint): Promise<void> {
  return db.transaction(async (tx) => {
    await tx.query(sql.unsafe`SELECT pg_advisory_xact_lock(hashtext(holdfast_scoped('holdfast.keys')))`);
    const spent = await assertKeysSuffice(tx, keyring);
    await tx.query(sql.unsafe`
      WITH retired AS (UPDATE ton_keys SET retired_at = now() WHERE key_id = ANY(${sql.array(spent, "text")}))
      INSERT INTO ton_keys (key_id) SELECT unnest(${sql.array(keyring.keyIds.toReversed(), "text")})
      ON CONFLICT (key_id) DO UPDATE SET retired_at = NULL`);
    for (const keyId of spent) await record(tx, "key.retired", keyId);

    const current = await currentKeyId(tx);
    if (current !== null && current !== keyring.keyId) await handOver(tx, current, keyring.keyId);
    await createWallet(tx, keyring, { label: TREASURY_LABEL, dealId: null, flatFeeNano });
    await tx.query(sql.unsafe`UPDATE ton_wallets SET flat_fee_nano = ${flatFeeNano} WHERE label = ${TREASURY_LABEL}`);
    await wakeFormerTreasuries(tx);
  });
}
