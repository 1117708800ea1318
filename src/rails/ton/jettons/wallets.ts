import { sql } from "slonik";
import { z } from "zod";
import { jsonb } from "../../../db/json.ts";
import type { Queryable, Transaction } from "../../../db/pool.ts";
import { prepared, preparedWrite } from "../../../db/prepared.ts";
import { type Jetton, jettonWalletAddress } from "../rules/jetton-wallet.ts";

/** Each of our wallets has one jetton wallet for USDT, which is watched as an account of its own. */

const jettonWalletRow = z.object({
  address: z.string(),
  flatFeeNano: z.bigint(),
  balanceNano: z.bigint(),
  lastLt: z.bigint(),
  maySend: z.boolean(),
  mayReceive: z.boolean(),
});
export type JettonWallet = z.infer<typeof jettonWalletRow>;

const WALLETS_PER_BATCH = 500;

/** It stays as it is while the owner's lock is held. */
export function findJettonWallet(db: Queryable, ownerAddress: string): Promise<JettonWallet | null> {
  return db.maybeOne(prepared(jettonWalletRow)`
    SELECT address, flat_fee_nano, balance_nano, last_lt, may_send, may_receive
    FROM jetton_wallets WHERE owner_address = ${ownerAddress}`);
}

export async function saveJettonWallet(tx: Transaction, wallet: JettonWallet): Promise<void> {
  await tx.query(preparedWrite`
    UPDATE jetton_wallets SET balance_nano = ${wallet.balanceNano}, last_lt = ${wallet.lastLt},
      may_send = ${wallet.maySend}, may_receive = ${wallet.mayReceive}
    WHERE address = ${wallet.address}`);
}

/** Stores those that these owners do not have yet. */
export async function createJettonWallets(
  db: Queryable,
  usdt: Jetton,
  flatFeeNano: bigint,
  owners: readonly string[],
): Promise<void> {
  const rows = owners.map((owner) => ({ owner, derived: jettonWalletAddress(usdt, owner) }));
  await db.query(preparedWrite`
    INSERT INTO jetton_wallets (address, owner_address, flat_fee_nano, active)
    SELECT derived, owner, ${flatFeeNano}, active
    FROM jsonb_to_recordset(${jsonb(rows)}) AS given (owner text, derived text) JOIN ton_wallets ON address = owner
    ON CONFLICT DO NOTHING`);
}

/** Lets the ledger hold USDT, and begins to watch for it on the wallets that were made before it was enabled. */
export async function watchForUsdt(db: Queryable, usdt: Jetton, flatFeeNano: bigint): Promise<void> {
  await db.query(sql.unsafe`
    UPDATE ledger_books SET assets = array_append(assets, 'USDT') WHERE id = 'deals' AND 'USDT' <> ALL (assets)`);
  for (let after: string | undefined = ""; after !== undefined; ) {
    const owners: readonly string[] = await db.anyFirst(sql.type(z.object({ address: z.string() }))`
      SELECT address FROM ton_wallets wallet
      WHERE address > ${after} AND NOT EXISTS (SELECT FROM jetton_wallets WHERE owner_address = wallet.address)
      ORDER BY address LIMIT ${WALLETS_PER_BATCH}`);
    await createJettonWallets(db, usdt, flatFeeNano, owners);
    after = owners[WALLETS_PER_BATCH - 1];
  }
}
