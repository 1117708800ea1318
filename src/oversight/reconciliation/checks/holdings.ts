import { sql } from "slonik";
import { z } from "zod";
import { min, sum } from "../../../common/money/amounts.ts";
import type { DealAsset } from "../../../common/money/assets.ts";
import { formatAmount } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { inSnapshot } from "../../../db/snapshot.ts";
import { coinsByLedger, readUsdt, recogniseAllPayments } from "../../../rails/ton/index.ts";
import { gasReserve } from "../../../rails/ton/rules/index.ts";
import { readCoins } from "../../totals.ts";
import { type Check, type CheckContext, inBatches } from "../check.ts";
import { walletsIn } from "../incremental/scope.ts";
import { type WalletFigures, walletFiguresAfter, walletFiguresOf } from "../wallet-figures.ts";

const UNKNOWN_MESSAGES_NAMED = 50;

/** An operator who has resumed after a finding about TON is not asked again, so those keep their names. */
const namesOf = {
  TON: { prefix: "", unit: "Nano", transactions: sql.fragment`ton_transactions` },
  USDT: { prefix: "usdt-", unit: "Usdt", transactions: sql.fragment`jetton_transactions` },
};

function checkWallet(asset: DealAsset, wallet: WalletFigures, found: CheckContext["found"]): void {
  const { address, balanceNano, customersNano, gasNano } = wallet;
  const { prefix } = namesOf[asset];
  const show = (amount: bigint) => formatAmount(amount, asset);
  const subject = { type: "wallet", id: address };
  const holds = `Wallet ${address} is booked at ${show(balanceNano)}`;
  const expected = [wallet.changesNano, wallet.movedNano - gasNano].find((total) => total !== balanceNano);
  if (expected !== undefined) {
    const message = `${holds}, but its stored transactions add up to ${show(expected)}.`;
    found({ rule: `${prefix}transactions`, subject, message, expected, actual: balanceNano, pauses: true });
  }

  // Gas comes out of the wallet even while all in it is its customers'. That is booked, and a top-up makes it good.
  const shortNano = customersNano - balanceNano - wallet.promisedNano;
  if (shortNano > min(gasNano, gasReserve(wallet.flatFeeNano))) {
    const pauses = shortNano > gasNano;
    found({
      rule: `${prefix}cover`,
      subject,
      message: `${holds}, but ${show(customersNano)} in it is customers'.${pauses ? "" : " Gas took the rest."}`,
      expected: customersNano,
      actual: balanceNano,
      pauses,
      cause: `chain:${prefix}cover:${address}:${pauses ? shortNano - gasNano : "gas"}`,
    });
  }
}

const unknownRow = z.object({ txHash: z.string(), walletAddress: z.string(), amountNano: z.bigint() });

const explanations = {
  TON: "by a message that Holdfast has no record of. Repeat the calls that it paid for, or write it off.",
  USDT:
    "and paid no transfer that Holdfast knows of: its issuer took it, it was lost on its way, or an unknown message " +
    "ordered it. Repeat the calls that such a message paid for, or write it off.",
};

/** Names the unknown messages that took the missing coins, newest first, and returns how much they explain. */
async function blameUnknownMessages(tx: Transaction, asset: DealAsset, missingNano: bigint, { found }: CheckContext) {
  const messages = await tx.any(sql.type(unknownRow)`
    SELECT tx_hash, wallet_address, amount_nano FROM ${namesOf[asset].transactions}
    WHERE kind = 'foreign' AND amount_nano > 0 AND amount_nano <= ${missingNano}::numeric
    ORDER BY amount_nano = ${missingNano}::numeric DESC, created_at DESC LIMIT ${UNKNOWN_MESSAGES_NAMED}`);
  let restNano = missingNano;
  for (const { txHash, walletAddress, amountNano } of messages) {
    if (amountNano > restNano) continue;
    restNano -= amountNano;
    found({
      rule: "foreign-message",
      subject: { type: "wallet", id: walletAddress },
      message: `${formatAmount(amountNano, asset)} left wallet ${walletAddress} in transaction ${txHash}, ${explanations[asset]}`,
      expected: 0n,
      actual: amountNano,
      pauses: true,
      // The watcher paused under this name when it saw the message.
      cause: `foreign-message:${txHash}`,
    });
  }
  return missingNano - restNano;
}

/** Checks each wallet in the run's scope, and returns what all wallets hold together. */
async function checkWallets(
  tx: Transaction,
  asset: DealAsset,
  { found, signal, scope }: CheckContext,
): Promise<bigint> {
  if (scope) {
    for await (const addresses of walletsIn({ db: tx, signal }, scope)) {
      for (const wallet of await walletFiguresOf(tx, asset, addresses)) checkWallet(asset, wallet, found);
    }
    return BigInt((await readCoins(tx, asset)).onChain);
  }
  let heldNano = 0n;
  for await (const wallet of inBatches<WalletFigures>(signal, (last) => walletFiguresAfter(tx, asset, last?.address))) {
    checkWallet(asset, wallet, found);
    const { balanceNano, arrivingNano, leavingNano, earlyNano, unbookedNano } = wallet;
    heldNano += sum([balanceNano, arrivingNano, leavingNano, -earlyNano, -unbookedNano]);
  }
  return heldNano;
}

async function checkHoldings(tx: Transaction, asset: DealAsset, context: CheckContext): Promise<void> {
  const { found, note } = context;
  const { prefix, unit } = namesOf[asset];
  const heldNano = await checkWallets(tx, asset, context);
  const ledgerNano = await coinsByLedger(tx, asset);
  note(`wallets${unit}`, heldNano);
  note(`ledger${unit}`, ledgerNano);
  if (heldNano === ledgerNano) return;

  const expected = ledgerNano - (await blameUnknownMessages(tx, asset, ledgerNano - heldNano, context));
  if (heldNano === expected) return;
  found({
    rule: `${prefix}total`,
    subject: { type: "wallets", id: "all" },
    message: `Our wallets hold ${formatAmount(heldNano, asset)}, but the ledger accounts for ${formatAmount(expected, asset)}.`,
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
    await inSnapshot(context.db, async (tx) => {
      await checkHoldings(tx, "TON", context);
      if (await readUsdt(tx)) await checkHoldings(tx, "USDT", context);
    });
  },
};
