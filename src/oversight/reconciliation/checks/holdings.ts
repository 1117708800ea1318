import { sql } from "slonik";
import { z } from "zod";
import { min, sum } from "../../../common/money/amounts.ts";
import { formatTon } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { inSnapshot } from "../../../db/snapshot.ts";
import { coinsByLedger, recogniseAllPayments } from "../../../rails/ton/index.ts";
import { gasReserve } from "../../../rails/ton/rules/index.ts";
import { customersCoins } from "../../../treasury/wallet-shares.ts";
import { type Check, type CheckContext, inBatches } from "../check.ts";

const WALLETS_PER_BATCH = 500;
const UNKNOWN_MESSAGES_NAMED = 50;

const walletRow = z.object({
  address: z.string(),
  flatFeeNano: z.bigint(),
  balanceNano: z.bigint(),
  changesNano: z.bigint(),
  movedNano: z.bigint(),
  gasNano: z.bigint(),
  unbookedNano: z.bigint(),
  customersNano: z.bigint(),
  /** Our own sweeps and top-ups that have left another wallet for this one and not arrived. */
  arrivingNano: z.bigint(),
  /** Those from this wallet whose arrival is stored, but not yet their departure. */
  earlyNano: z.bigint(),
  promisedNano: z.bigint(),
});
type WalletRow = z.infer<typeof walletRow>;

function walletsAfter(tx: Transaction, last: WalletRow | undefined) {
  return tx.any(sql.type(walletRow)`
    SELECT address, flat_fee_nano, balance_nano, ${customersCoins} AS customers_nano, stored.*, incoming.*, outgoing.*
    FROM (
      SELECT * FROM ton_wallets WHERE address > ${last?.address ?? ""} ORDER BY address LIMIT ${WALLETS_PER_BATCH}
    ) wallet, LATERAL (
      SELECT coalesce(sum(balance_change_nano), 0) AS changes_nano, coalesce(sum(fees_nano), 0) AS gas_nano,
        coalesce(sum(CASE direction WHEN 'IN' THEN amount_nano ELSE -amount_nano END), 0) AS moved_nano,
        coalesce(sum(amount_nano) FILTER (WHERE NOT booked), 0) AS unbooked_nano
      FROM ton_transactions WHERE wallet_address = wallet.address
    ) stored, LATERAL (
      SELECT coalesce(sum(amount_nano) FILTER (WHERE status = 'confirmed'), 0) AS arriving_nano,
        coalesce(sum(amount_nano) FILTER (WHERE status <> 'failed'), 0) AS promised_nano
      FROM ton_transfers WHERE destination = wallet.address AND account_id IS NULL AND arrival_tx_hash IS NULL
    ) incoming, LATERAL (
      SELECT coalesce(sum(amount_nano), 0) AS early_nano FROM ton_transfers
      WHERE wallet_address = wallet.address AND status <> 'confirmed' AND arrival_tx_hash IS NOT NULL
    ) outgoing
    ORDER BY address`);
}

function checkWallet(wallet: WalletRow, found: CheckContext["found"]): void {
  const { address, balanceNano, customersNano, gasNano } = wallet;
  const subject = { type: "wallet", id: address };
  const holds = `Wallet ${address} is booked at ${formatTon(balanceNano)}`;
  const expected = [wallet.changesNano, wallet.movedNano - gasNano].find((total) => total !== balanceNano);
  if (expected !== undefined) {
    const message = `${holds}, but its stored transactions add up to ${formatTon(expected)}.`;
    found({ rule: "transactions", subject, message, expected, actual: balanceNano, pauses: true });
  }

  // Gas comes out of the wallet even while all in it is its customers'. That is booked, and a top-up makes it good.
  const shortNano = customersNano - balanceNano - wallet.promisedNano;
  if (shortNano > min(gasNano, gasReserve(wallet.flatFeeNano))) {
    const pauses = shortNano > gasNano;
    found({
      rule: "cover",
      subject,
      message: `${holds}, but ${formatTon(customersNano)} in it is customers'.${pauses ? "" : " Gas took the rest."}`,
      expected: customersNano,
      actual: balanceNano,
      pauses,
      cause: `chain:cover:${address}:${pauses ? shortNano - gasNano : "gas"}`,
    });
  }
}

const unknownRow = z.object({ txHash: z.string(), walletAddress: z.string(), amountNano: z.bigint() });

/** Names the unknown messages that took the missing coins, newest first, and returns how much they explain. */
async function blameUnknownMessages(tx: Transaction, missingNano: bigint, { found }: CheckContext): Promise<bigint> {
  const messages = await tx.any(sql.type(unknownRow)`
    SELECT tx_hash, wallet_address, amount_nano FROM ton_transactions
    WHERE kind = 'foreign' AND amount_nano > 0 AND amount_nano <= ${missingNano}::numeric
    ORDER BY amount_nano = ${missingNano}::numeric DESC, created_at DESC LIMIT ${UNKNOWN_MESSAGES_NAMED}`);
  let restNano = missingNano;
  for (const { txHash, walletAddress, amountNano } of messages) {
    if (amountNano > restNano) continue;
    restNano -= amountNano;
    found({
      rule: "foreign-message",
      subject: { type: "wallet", id: walletAddress },
      message:
        `${formatTon(amountNano)} left wallet ${walletAddress} in transaction ${txHash}, by a message that Holdfast ` +
        "has no record of. Repeat the calls that it paid for, or write it off.",
      expected: 0n,
      actual: amountNano,
      pauses: true,
      // The watcher paused under this name when it saw the message.
      cause: `foreign-message:${txHash}`,
    });
  }
  return missingNano - restNano;
}

async function checkHoldings(tx: Transaction, context: CheckContext): Promise<void> {
  const { found, note, signal } = context;
  let heldNano = 0n;
  for await (const wallet of inBatches<WalletRow>(signal, (last) => walletsAfter(tx, last))) {
    checkWallet(wallet, found);
    heldNano += sum([wallet.balanceNano, wallet.arrivingNano, -wallet.earlyNano, -wallet.unbookedNano]);
  }
  const ledgerNano = await coinsByLedger(tx);
  note("walletsNano", heldNano);
  note("ledgerNano", ledgerNano);
  if (heldNano === ledgerNano) return;

  const expected = ledgerNano - (await blameUnknownMessages(tx, ledgerNano - heldNano, context));
  if (heldNano === expected) return;
  found({
    rule: "total",
    subject: { type: "wallets", id: "all" },
    message: `Our wallets hold ${formatTon(heldNano)}, but the ledger accounts for ${formatTon(expected)}.`,
    expected,
    actual: heldNano,
    pauses: heldNano < expected,
  });
}

/** The half of `chain` that needs only the database: the wallets as stored, against the ledger. */
export const holdingsCheck: Check = {
  name: "chain",
  async run(context) {
    await recogniseAllPayments(context.db, context.signal);
    await inSnapshot(context.db, (tx) => checkHoldings(tx, context));
  },
};
