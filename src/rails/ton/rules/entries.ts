import type { DealAsset } from "../../../common/money/assets.ts";
import { entriesIn, type TransferOperation } from "../../../ledger/operations.ts";
import { tonAccounts } from "../../../ledger/service-accounts.ts";
import type { ChainTransaction } from "./chain.ts";
import { holdIdOf, isOnHold, type Transfer } from "./transfer.ts";

const { debit, credit } = entriesIn("TON");

type Wallet = { dealId: string | null };
type Hashed = Pick<ChainTransaction, "hash">;
type Booking = Pick<TransferOperation, "type" | "entries" | "description"> & { step: string };

/** The ledger's record of something that has happened on the chain. Nothing is posted where no coins moved. */
function book(wallet: Wallet, transaction: Hashed, { step, ...booking }: Booking): TransferOperation[] {
  if (booking.entries.length === 0) return [];
  const reference = wallet.dealId ? { type: "deal", id: wallet.dealId } : { type: "ton", id: transaction.hash };
  return [{ kind: "transfer", key: `ton:${transaction.hash}:${step}`, ...booking, reference, alreadyMoved: true }];
}

/** The real fee, less what was withheld for it, is the treasury's cost or gain. */
export function bookFees(wallet: Wallet, transaction: ChainTransaction, withheldNano = 0n): TransferOperation[] {
  const costNano = transaction.feesNano - withheldNano;
  const { treasury, networkFees } = tonAccounts;
  return book(wallet, transaction, {
    step: "fees",
    type: withheldNano === 0n ? "NETWORK_FEE" : "FEE_ADJUSTMENT",
    description: withheldNano === 0n ? "Gas" : "Difference between the fee withheld and the real gas",
    entries:
      costNano >= 0n
        ? [...debit(treasury, costNano), ...credit(networkFees, costNano)]
        : [...debit(networkFees, -costNano), ...credit(treasury, -costNano)],
  });
}

export type Receipt = { account: string; type: string; description: string; amountNano: bigint; asset?: DealAsset };

export function bookReceipt(wallet: Wallet, transaction: ChainTransaction, receipt: Receipt): TransferOperation[] {
  const { account, amountNano, asset = "TON", ...booking } = receipt;
  const { debit, credit } = entriesIn(asset);
  const entries = [...debit(tonAccounts.external, amountNano), ...credit(account, amountNano)];
  return book(wallet, transaction, { step: "received", ...booking, entries });
}

/** The TON that goes with a jetton transfer counts as spent, and what comes back of it as saved. */
export function bookAttachedGas(wallet: Wallet, transaction: Hashed, amountNano: bigint): TransferOperation[] {
  return book(wallet, transaction, {
    step: "attached",
    type: "NETWORK_FEE",
    description: "Gas sent with a jetton transfer",
    entries: [...debit(tonAccounts.treasury, amountNano), ...credit(tonAccounts.networkFees, amountNano)],
  });
}

export function bookGasReturned(wallet: Wallet, transaction: Hashed, amountNano: bigint): TransferOperation[] {
  return book(wallet, transaction, {
    step: "received",
    type: "FEE_ADJUSTMENT",
    description: "Gas that a jetton transfer did not use",
    entries: [...debit(tonAccounts.networkFees, amountNano), ...credit(tonAccounts.treasury, amountNano)],
  });
}

const paymentTypes = {
  payout: { type: "OWNER_WITHDRAWAL", feeType: "NETWORK_FEE", description: "Payout to the owner" },
  refund: { type: "ESCROW_REFUND", feeType: "NETWORK_FEE_REFUND", description: "Refund to the advertiser" },
  return: { type: "DEPOSIT_RETURN", feeType: "NETWORK_FEE_REFUND", description: "Return of unapplied coins" },
  withdrawal: { type: "PLATFORM_WITHDRAWAL", feeType: "NETWORK_FEE", description: "Platform withdrawal" },
};

/** Captures the transfer's hold. Coins between two of our own wallets never leave the books. */
export function bookPayment(wallet: Wallet, transaction: Hashed, transfer: Transfer): TransferOperation[] {
  const { purpose, asset, accountId, amountNano, withheldNano } = transfer;
  if (accountId === null || purpose === "sweep" || purpose === "topUp") return [];
  const { feeType, ...booking } = paymentTypes[purpose];
  const { debit, credit } = entriesIn(asset);
  const entries = [
    ...debit(accountId, amountNano + withheldNano, isOnHold(transfer) ? { hold: holdIdOf(transfer) } : {}),
    ...credit(tonAccounts.external, amountNano),
    // No validator takes USDT: the treasury earns the fee, and pays the gas in TON.
    ...(asset === "TON"
      ? credit(tonAccounts.networkFees, withheldNano, { type: feeType })
      : credit(tonAccounts.treasury, withheldNano, { type: "TRANSFER_FEE" })),
  ];
  return book(wallet, transaction, { step: "sent", ...booking, entries });
}

/** For a payment whose whole gas was charged to the treasury, because its message was unknown. */
export function bookWithheld(wallet: Wallet, transaction: Hashed, { withheldNano }: Transfer): TransferOperation[] {
  return book(wallet, transaction, {
    step: "withheld",
    type: "FEE_ADJUSTMENT",
    description: "The fee withheld for gas that the treasury has paid",
    entries: [...debit(tonAccounts.networkFees, withheldNano), ...credit(tonAccounts.treasury, withheldNano)],
  });
}

export function bookLoss(
  wallet: Wallet,
  transaction: Hashed,
  amountNano: bigint,
  asset: DealAsset,
): TransferOperation[] {
  const { debit, credit } = entriesIn(asset);
  return book(wallet, transaction, {
    step: "written-off",
    type: "WRITE_OFF",
    description: "Coins that left by an unknown message",
    entries: [...debit(tonAccounts.treasury, amountNano), ...credit(tonAccounts.external, amountNano)],
  });
}
