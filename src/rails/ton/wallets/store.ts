import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../../common/errors.ts";
import type { Queryable, Transaction } from "../../../db/pool.ts";
import { prepared, preparedWrite } from "../../../db/prepared.ts";
import type { Keyring } from "../keys/keyring.ts";

const walletRow = z.object({
  address: z.string(),
  label: z.string(),
  keyId: z.string(),
  /** No worker has its key any more. */
  isKeyRetired: z.boolean(),
  dealId: z.string().nullable(),
  flatFeeNano: z.bigint(),
  balanceNano: z.bigint(),
  lastLt: z.bigint(),
  nextSeqno: z.int(),
  checkedThrough: z.date().nullable(),
  attendAtSeqno: z.int().nullable(),
  active: z.boolean(),
  /** The contract that holds its USDT. Both are null until USDT is first enabled. */
  jettonWallet: z.string().nullable(),
  jettonFlatFeeNano: z.bigint().nullable(),
  /** A jetton transfer's unspent gas is on its way to it. */
  isGasDue: z.boolean(),
});
export type Wallet = z.infer<typeof walletRow>;

const walletColumns = sql.fragment`
  address, label, deal_id, flat_fee_nano, balance_nano, last_lt, next_seqno, checked_through, attend_at_seqno, active,
  key_id, key_id IN (SELECT key_id FROM ton_keys WHERE retired_at IS NOT NULL) AS is_key_retired,
  coalesce(gas_due_after_lt >= last_lt, false) AS is_gas_due,
  (SELECT address FROM jetton_wallets WHERE owner_address = ton_wallets.address) AS jetton_wallet,
  (SELECT flat_fee_nano FROM jetton_wallets WHERE owner_address = ton_wallets.address) AS jetton_flat_fee_nano`;

export function dealWalletLabel(dealId: string): string {
  return `deal:${dealId}`;
}

export type NewWallet = { label: string; dealId: string | null; flatFeeNano: bigint; keyId?: string };

/** Stores the wallet unless its label has one already, which may be another key's. Gives this key's address. */
export async function createWallet(db: Queryable, keyring: Keyring, wallet: NewWallet): Promise<string> {
  const { keyId = keyring.keyId } = wallet;
  const address = keyring.addressOf(wallet.label, keyId);
  await db.query(preparedWrite`
    INSERT INTO ton_wallets (address, label, key_id, deal_id, flat_fee_nano)
    VALUES (${address}, ${wallet.label}, ${keyId}, ${wallet.dealId}, ${wallet.flatFeeNano})
    ON CONFLICT DO NOTHING`);
  return address;
}

/** Picks the wallet at this address, or the one whose jetton wallet is. */
function at(address: string) {
  return sql.fragment`address = coalesce((SELECT owner_address FROM jetton_wallets WHERE address = ${address}), ${address})`;
}

export function readWallet(db: Queryable, address: string): Promise<Wallet> {
  return db.one(sql.type(walletRow)`SELECT ${walletColumns} FROM ton_wallets WHERE ${at(address)}`);
}

export function findDealWallet(db: Queryable, dealId: string): Promise<Wallet | null> {
  return db.maybeOne(sql.type(walletRow)`SELECT ${walletColumns} FROM ton_wallets WHERE deal_id = ${dealId}`);
}

/** Whoever changes a wallet, its transfers or its deal holds this lock. Take a deal's wallet before the treasury's. */
export function lockWallet(tx: Transaction, label: string): Promise<Wallet | null> {
  return tx.maybeOne(prepared(walletRow)`
    SELECT ${walletColumns} FROM ton_wallets WHERE label = ${label} FOR NO KEY UPDATE`);
}

export async function lockWalletAt(tx: Transaction, address: string): Promise<Wallet> {
  const wallet = await tx.maybeOne(prepared(walletRow)`
    SELECT ${walletColumns} FROM ton_wallets WHERE ${at(address)} FOR NO KEY UPDATE`);
  if (!wallet) throw new HoldfastError("NOT_FOUND", `${address} is none of our wallets.`);
  return wallet;
}

export async function saveWallet(tx: Transaction, wallet: Wallet): Promise<void> {
  await tx.query(preparedWrite`
    WITH jettons AS (
      UPDATE jetton_wallets SET active = ${wallet.active}
      WHERE owner_address = ${wallet.address} AND active <> ${wallet.active})
    UPDATE ton_wallets SET balance_nano = ${wallet.balanceNano}, last_lt = ${wallet.lastLt},
      next_seqno = ${wallet.nextSeqno}, attend_at_seqno = ${wallet.attendAtSeqno}, active = ${wallet.active}
    WHERE address = ${wallet.address}`);
}

const addressRow = z.object({ address: z.string() });

/** Our jetton wallets count too. */
export async function oursAmong(db: Queryable, addresses: readonly string[]): Promise<Set<string>> {
  if (addresses.length === 0) return new Set();
  return new Set(
    await db.anyFirst(sql.type(addressRow)`
      SELECT address FROM (SELECT address FROM ton_wallets UNION ALL SELECT address FROM jetton_wallets) ours
      WHERE address = ANY(${sql.array(addresses, "text")})`),
  );
}

/** Refuses our own wallets among the named raw addresses: coins sent to one of them would be booked as gone. */
export async function assertOutside(db: Queryable, addresses: Record<string, string | undefined>): Promise<void> {
  const ours = await oursAmong(
    db,
    Object.values(addresses).filter((address) => address !== undefined),
  );
  for (const [field, address] of Object.entries(addresses)) {
    if (address !== undefined && ours.has(address)) {
      throw new HoldfastError(
        "INVALID_INPUT",
        `${field}: is one of Holdfast's own wallets. Give an address outside it.`,
      );
    }
  }
}

/** A page of wallets in address order. */
export function listWallets(
  db: Queryable,
  page: { after: string; limit: number; activeOnly: boolean },
): Promise<readonly Wallet[]> {
  return db.any(sql.type(walletRow)`
    SELECT ${walletColumns} FROM ton_wallets
    WHERE address > ${page.after} ${page.activeOnly ? sql.fragment`AND (active OR seen_lt > last_lt)` : sql.fragment``}
    ORDER BY address LIMIT ${page.limit}`);
}

/** When the oldest wallet of a deal that has not ended was made. */
export function oldestOpenWalletTime(db: Queryable): Promise<Date | null> {
  return db.oneFirst(sql.type(z.object({ createdAt: z.date().nullable() }))`
    SELECT min(created_at) AS created_at FROM ton_wallets WHERE active AND deal_id IS NOT NULL`);
}
