import { sum } from "../../../common/money/amounts.ts";
import { formatTon } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { tonAccounts } from "../../../ledger/service-accounts.ts";
import { alert } from "../../../runtime/outbox/events.ts";
import { workflowIdOf } from "../../../runtime/temporal/names.ts";
import type { ChainTransaction } from "../rules/chain.ts";
import { classifyInbound } from "../rules/classify.ts";
import { bookFees, bookReceipt } from "../rules/entries.ts";
import type { Effects } from "../send/effects.ts";
import { markArrived, transfersToArrive } from "../send/transfer-store.ts";
import type { Wallet } from "../wallets/store.ts";
import type { Observation } from "./transactions.ts";

type InboundKind = Extract<Observation, { direction: "IN" }>["kind"];
type Arrival = { transaction: ChainTransaction; source: string | null; amountNano: bigint };

/** Ticks off the sweep or top-up that these coins are, if they are one. */
async function claimOwnTransfer(tx: Transaction, wallet: Wallet, arrival: Arrival): Promise<boolean> {
  const expected = (await transfersToArrive(tx, wallet.address)).filter(
    (transfer) =>
      transfer.signed && transfer.walletAddress === arrival.source && transfer.amountNano === arrival.amountNano,
  );
  const transfer = expected.find(({ status }) => status !== "failed") ?? expected[0];
  if (transfer) await markArrived(tx, transfer.id, arrival.transaction.hash);
  return transfer !== undefined;
}

async function identify(tx: Transaction, wallet: Wallet, arrival: Arrival, fromUs: boolean): Promise<InboundKind> {
  switch (classifyInbound(arrival.transaction)) {
    case "bouncedAway":
      return "bounced";
    case "jettonNotice":
      return "jettonNotice";
    // Nothing that we send can bounce, so whose coins these are is for an operator to find out.
    case "bouncedBack":
      return "stray";
    case "payment":
      if (fromUs) return (await claimOwnTransfer(tx, wallet, arrival)) ? "internal" : "stray";
      return wallet.dealId === null ? "funding" : "deposit";
    default:
      return "empty";
  }
}

/** Books a transaction that we did not send. A deposit's coins are left to its deal, which waits for confirmations. */
export async function observeInbound(
  tx: Transaction,
  wallet: Wallet,
  transaction: ChainTransaction,
  ourWallets: ReadonlySet<string>,
  effects: Effects,
): Promise<Observation> {
  const message = transaction.inbound?.kind === "internal" ? transaction.inbound : null;
  const source = message?.source ?? null;
  const amountNano = (message?.valueNano ?? 0n) - sum(transaction.outbound.map(({ valueNano }) => valueNano));
  const kind = await identify(tx, wallet, { transaction, source, amountNano }, ourWallets.has(source ?? ""));

  const { dealId } = wallet;
  const receive = (account: string, type: string, description: string) =>
    effects.operations.push(...bookReceipt(wallet, transaction, { account, type, description, amountNano }));
  const raise = (cause: string, text: string) =>
    effects.notices.push(
      alert(cause, transaction.hash, { message: text, dealId, wallet: wallet.address, txHash: transaction.hash }),
    );

  if (kind === "funding") {
    receive(tonAccounts.treasury, "TREASURY_FUNDING", "Coins sent to the treasury wallet");
  } else if (kind === "bounced") {
    receive(tonAccounts.treasury, "DUST", "Coins that a bounced message left behind");
  } else if (kind === "jettonNotice") {
    receive(tonAccounts.treasury, "DUST", "Coins that came with a jetton notice");
    raise("jetton_notice", "A jetton notice arrived. Holdfast takes only TON, and anyone can forge such a notice.");
  } else if (kind === "stray") {
    receive(dealId ? tonAccounts.unapplied(dealId) : tonAccounts.treasury, "STRAY_COINS", "Coins of unknown purpose");
    raise(
      "stray_coins",
      `${formatTon(amountNano)} bounced back or came from one of our wallets for no known transfer.`,
    );
  } else if (kind === "internal" && dealId !== null) {
    effects.wakes.push(workflowIdOf("deal", dealId));
  }
  effects.operations.push(...bookFees(wallet, transaction));
  return { direction: "IN", kind, amountNano, counterparty: source };
}
