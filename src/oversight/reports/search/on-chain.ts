import { sql } from "slonik";
import { parseAddress } from "../../../rails/ton/rules/index.ts";
import { isAwaitingApproval } from "../../../runtime/approvals/holds.ts";
import { unlessRefused } from "../refusals.ts";
import { deals, type Lookup, ownersOfWallets, withdrawals } from "./lookups.ts";

export function byAddress(text: string): Lookup[] {
  const bare = text.replace(/^(ton:\/\/transfer\/|send-ton:)|\?.*$/g, "");
  // The testnet takes both flags, and a search should too.
  const address = unlessRefused(() => parseAddress(bare, "testnet", "text"));
  if (!address) return [];
  return [
    ownersOfWallets("Owns this wallet", sql.fragment`ton_wallets WHERE address = ${address}`),
    ownersOfWallets(
      "Holds its USDT in this jetton wallet",
      sql.fragment`ton_wallets WHERE address = (SELECT owner_address FROM jetton_wallets WHERE address = ${address})`,
    ),
    deals("Pays out to this address", sql.fragment`payout_address = ${address}`),
    deals("Refunds to this address", sql.fragment`refund_address = ${address}`),
    withdrawals("Goes to this address", sql.fragment`destination = ${address} ORDER BY position DESC`),
    ownersOfWallets(
      "Has a transfer to send to this address",
      sql.fragment`ton_transfers WHERE status <> 'confirmed' AND purpose <> 'withdrawal' AND destination = ${address}`,
    ),
    sql.fragment`SELECT 'approval', id::text, 'Sends a jetton of this master' FROM approvals
      WHERE ${isAwaitingApproval} AND asset = ${address}`,
    ownersOfWallets(
      "Has a transaction with this address",
      sql.fragment`ton_transactions WHERE counterparty = ${address} ORDER BY lt DESC`,
    ),
    ownersOfWallets(
      "Has a USDT transaction with this address",
      sql.fragment`jetton_transactions WHERE counterparty = ${address} ORDER BY lt DESC`,
    ),
  ];
}

export function byHash(text: string): Lookup[] {
  const base64 = /^[\w+/-]{43}=?$/.test(text) ? Buffer.from(text, "base64").toString("hex") : undefined;
  const hash = /^(?:0x)?([0-9a-f]{64})$/i.exec(text)?.[1]?.toLowerCase() ?? base64;
  if (!hash) return [];
  return [
    ownersOfWallets("Has this transaction", sql.fragment`ton_transactions WHERE tx_hash = ${hash}`),
    ownersOfWallets("Has this USDT transaction", sql.fragment`jetton_transactions WHERE tx_hash = ${hash}`),
    ownersOfWallets(
      "Paid in this transaction",
      sql.fragment`ton_transfers WHERE tx_hash = ${hash} OR arrival_tx_hash = ${hash}`,
    ),
    ownersOfWallets(
      "Signed this message",
      sql.fragment`ton_attempts JOIN ton_transfers ON id = transfer_id WHERE normalized_hash = ${hash}`,
    ),
  ];
}
