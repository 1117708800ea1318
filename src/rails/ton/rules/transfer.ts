import type { TransferAsset } from "../../../common/money/assets.ts";
import { type HoldOperation, serviceHoldId } from "../../../ledger/operations.ts";
import type { ApprovalHold } from "../../../runtime/approvals/messages.ts";
import type { NetworkCall } from "../../../runtime/temporal/step.ts";
import { canReceive } from "./address.ts";

export const transferPurposes = ["payout", "refund", "return", "sweep", "topUp", "withdrawal"] as const;
export type TransferPurpose = (typeof transferPurposes)[number];

export const transferStatuses = ["pending", "confirmed", "failed"] as const;

/** Coins that one of our wallets is to send. */
export type NewTransfer = {
  id: string;
  walletAddress: string;
  dealId: string | null;
  workflowId: string;
  purpose: TransferPurpose;
  destination: string | null;
  /** Sent as a text comment. */
  memo: string | null;
  amountNano: bigint;
  /** Taken from `accountId` on top of the amount, towards gas. */
  withheldNano: bigint;
  /** Null between two of our own wallets, which the ledger does not tell apart, and for a `JETTON`. */
  accountId: string | null;
  /** TON unless given. Both amounts are in its smallest unit. */
  asset?: TransferAsset;
  /** The wallet's own jetton wallet. For USDT it is looked up when the transfer is stored. */
  jettonWallet?: string | null;
  /** A top-up that pays for jetton transfers. It never fails: it waits until the treasury wallet can send it. */
  isGas?: boolean;
  /** The least TON that the wallet must hold for gas. It rises when the chain skips the transfer. */
  raisedReserveNano?: bigint;
};

export type Transfer = Required<NewTransfer> & {
  status: (typeof transferStatuses)[number];
  failure: string | null;
  txHash: string | null;
  arrived: boolean;
  approval: ApprovalHold;
  /** What a change of address has moved from the amount to the sum withheld. */
  repricedNano: bigint;
  /**
   * A message for it has been signed, so its destination, memo and amount are fixed. A jetton transfer is free again
   * once the chain has shown that none of its messages can pay.
   */
  signed: boolean;
  /** A message for it may still land. */
  inFlight: boolean;
  /** Its order has left the wallet, and the watcher follows it to the payee's jetton wallet. */
  underWay: boolean;
  /** The sender found too little of the platform's TON in its wallet, and none has arrived since. */
  lacksGas: boolean;
  /** An operator has asked for the next try. */
  isRetry: boolean;
};

export function pendingTransfer(transfer: NewTransfer): Transfer {
  return {
    asset: "TON",
    jettonWallet: null,
    isGas: false,
    raisedReserveNano: 0n,
    ...transfer,
    status: "pending",
    failure: null,
    txHash: null,
    arrived: false,
    approval: null,
    repricedNano: 0n,
    signed: false,
    inFlight: false,
    underWay: false,
    lacksGas: false,
    isRetry: false,
  };
}

/** Dust is too little to be worth sending back. */
export function isDust(amountNano: bigint, flatFeeNano: bigint): boolean {
  return amountNano <= 2n * flatFeeNano;
}

/** Anyone can queue returns by paying a wallet, so its payout and refund go first. The rest keep their order. */
export function inSendingOrder(transfers: readonly Transfer[]): Transfer[] {
  const rank = ({ purpose }: Transfer) => (purpose === "payout" || purpose === "refund" ? 0 : 1);
  return transfers.toSorted((a, b) => rank(a) - rank(b));
}

function holdKeyOf(transfer: NewTransfer): string {
  return `${transfer.id}:hold`;
}

export function holdIdOf(transfer: NewTransfer): string {
  return serviceHoldId(holdKeyOf(transfer));
}

/** Reserves a transfer's coins in the ledger until the chain shows that they left. */
export function holdsFor(transfer: NewTransfer): HoldOperation[] {
  if (transfer.accountId === null) return [];
  const amount = transfer.amountNano + transfer.withheldNano;
  const { accountId: account, asset = "TON" } = transfer;
  return [{ kind: "hold", key: holdKeyOf(transfer), account, asset, amount }];
}

/** A withdrawal that fails gives up its hold, although a message for it may yet land. A customer's transfer keeps it. */
export function isOnHold({ accountId, purpose, status }: Transfer): boolean {
  return accountId !== null && (status === "pending" || (status === "failed" && purpose !== "withdrawal"));
}

export function isTopUpOnItsWay(transfer: Transfer): boolean {
  return transfer.purpose === "topUp" && transfer.status !== "failed" && !transfer.arrived;
}

/** The assets that a wallet is short of until a top-up arrives. Gas for jettons holds up no transfer of TON. */
export function awaitedTopUps(transfers: readonly Transfer[]): Set<TransferAsset> {
  return new Set(transfers.filter((each) => isTopUpOnItsWay(each) && !each.isGas).map(({ asset }) => asset));
}

/** Gas that the treasury wallet has been unable to send. Its `failure` says why, although it is still pending. */
export function isGasHeldUp({ isGas, status, failure }: Transfer): boolean {
  return isGas && status === "pending" && failure !== null;
}

/** Release 0.1.0 took the all-zero address, so a deal's stored transfer can name it. */
export function wouldBeBurnt({ dealId, asset, destination, status, inFlight }: Transfer): boolean {
  if (dealId === null || destination === null || status === "confirmed" || inFlight) return false;
  return asset === "TON" && !canReceive(asset, destination);
}

/** What can keep a wallet from signing. */
export type SigningConditions = {
  paused: boolean;
  frozen: ReadonlySet<string>;
  awaitingTopUp: ReadonlySet<TransferAsset>;
};

export type Readiness =
  | "confirmed"
  | "failed"
  | "inFlight"
  | "underWay"
  | "noAddress"
  | "approval"
  | "frozen"
  | "paused"
  | "topUp"
  | "gas"
  | "ready";

export function readinessOf(transfer: Transfer, conditions: SigningConditions): Readiness {
  if (transfer.status !== "pending") return transfer.status;
  if (transfer.inFlight) return "inFlight";
  if (transfer.underWay) return "underWay";
  if (transfer.destination === null || wouldBeBurnt(transfer)) return "noAddress";
  if (transfer.approval !== null) return "approval";
  if (transfer.accountId !== null && conditions.frozen.has(transfer.accountId)) return "frozen";
  if (conditions.paused) return "paused";
  if (conditions.awaitingTopUp.has(transfer.asset)) return "topUp";
  return transfer.lacksGas ? "gas" : "ready";
}

export function needsSender(readiness: Readiness): boolean {
  return readiness === "ready" || readiness === "inFlight";
}

export function isBlocked(readiness: Readiness): boolean {
  return readiness === "frozen" || readiness === "paused";
}

/** Keyed by the seqno, so that the next transfer is sent as soon as the last has landed. */
export function sendCall(wallet: { nextSeqno: number }, summary: string): NetworkCall {
  return { kind: "send", key: `send:${wallet.nextSeqno}`, summary };
}

export type SendQueueView = { address: string; pendingTransfers: number };
