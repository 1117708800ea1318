import { sum } from "../../../common/money/amounts.ts";
import { formatTon } from "../../../common/money/format.ts";
import type { Transaction } from "../../../db/pool.ts";
import { tonAccounts } from "../../../ledger/service-accounts.ts";
import { alert } from "../../../runtime/outbox/events.ts";
import { workflowIdOf } from "../../../runtime/temporal/names.ts";
import { isOwnGas } from "../jettons/orders.ts";
import type { ChainTransaction } from "../rules/chain.ts";
import { classifyInbound } from "../rules/classify.ts";
import { bookFees, bookGasReturned, bookReceipt } from "../rules/entries.ts";
import { readJettonMessage } from "../rules/jetton-messages.ts";
import type { Effects } from "../send/effects.ts";
import { claimArrival } from "../send/transfer-store.ts";
import type { Wallet } from "../wallets/store.ts";
import type { Observation } from "./transactions.ts";

type InboundKind = Extract<Observation, { direction: "IN" }>["kind"];
type Arrival = { transaction: ChainTransaction; source: string; amountNano: bigint };

async function identify(tx: Transaction, wallet: Wallet, arrival: Arrival, fromUs: boolean): Promise<InboundKind> {
  const { transaction, source, amountNano } = arrival;
  switch (classifyInbound(transaction)) {
    case "bouncedAway":
      return "bounced";
    case "jettonNotice":
      return "jettonNotice";
    case "jettonExcess":
      return "gasReturned";
    // Only an order to a jetton wallet can bounce. Whose other coins are is for an operator to find out.
    case "bouncedBack":
      return source === wallet.jettonWallet || (await isOwnGas(tx, wallet, { source })) ? "gasReturned" : "stray";
    case "payment":
      if (fromUs) {
        const own = { txHash: transaction.hash, source, asset: "TON", amountNano } as const;
        return (await claimArrival(tx, wallet.address, own)) ? "internal" : "stray";
      }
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
  const kind =
    source === null ? "empty" : await identify(tx, wallet, { transaction, source, amountNano }, ourWallets.has(source));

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
    // USDT is booked from its jetton wallet's own transaction.
    if (source !== wallet.jettonWallet) {
      raise(
        "jetton_notice",
        "A notice arrived of a jetton that Holdfast does not watch. Anyone can forge such a notice.",
      );
    }
  } else if (kind === "gasReturned") {
    const body = readJettonMessage(message?.body ?? null);
    // A payer's own jetton transfer can name our wallet for its unspent gas too.
    const isOurs = message?.bounced || (body !== null && (await isOwnGas(tx, wallet, { queryId: body.queryId })));
    if (isOurs) effects.operations.push(...bookGasReturned(wallet, transaction, amountNano));
    else receive(tonAccounts.treasury, "DUST", "Unspent gas of someone else's jetton transfer");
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
