import type { DealAsset } from "../../common/money/assets.ts";
import { secondsAfter } from "../../common/time.ts";
import type { ServiceOperation, TransferOperation } from "../../ledger/operations.ts";
import { holdsFor, type NewTransfer, pendingTransfer, type Transfer } from "../../rails/ton/rules/index.ts";
import { type AuditActor, type DealEventType, serviceActor } from "../../runtime/controls/actor.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import type { DealStatus } from "../messages.ts";
import type { Deal, Facts } from "./model.ts";
import type { Shares } from "./shares.ts";

export type Cause = { actor: AuditActor; reason?: string | undefined };

export type DealEvent = Cause & {
  type: DealEventType;
  version: number;
  status: DealStatus;
  data: object;
  /** The type of the notice that announces it, if one does. */
  notice: string | null;
};

/** What the rules make of a deal and its facts. They work on copies, so their inputs stay as they were. */
export type Draft = {
  readonly facts: Facts;
  readonly deal: Deal;
  /** Every transfer of the deal. One that changes is replaced, never altered. */
  transfers: Transfer[];
  readonly operations: ServiceOperation[];
  readonly events: DealEvent[];
  /** How many of `facts.deposits`, from the first, are now booked. */
  depositsBooked: number;
  /** Set by the one decision that settles the deal. */
  settled: (Shares & { ownerShareBps: number }) | null;
};

export function beginDecision(deal: Deal, facts: Facts): Draft {
  return {
    facts,
    deal: structuredClone(deal),
    transfers: [...facts.transfers],
    operations: [],
    events: [],
    depositsBooked: 0,
    settled: null,
  };
}

type EventDetails = { cause?: Cause; data?: object; notice?: string };

export function record(draft: Draft, type: DealEventType, { cause, data = {}, notice }: EventDetails = {}): void {
  const { deal } = draft;
  const { actor, reason }: Cause = cause ?? { actor: serviceActor };
  deal.version += 1;
  draft.events.push({
    type,
    version: deal.version,
    status: deal.status,
    actor,
    reason,
    data,
    notice: notice ?? null,
  });
}

const deadlineNames: Partial<Record<DealStatus, keyof Deal["terms"]["deadlines"]>> = {
  AWAITING_PAYMENT: "paymentSeconds",
  FUNDED: "deliverySeconds",
  DELIVERY_VERIFYING: "verificationSeconds",
  DISPUTED: "disputeSeconds",
};

/** The only way in which a deal's status changes. It starts the new state's deadline. */
export function enter(draft: Draft, status: DealStatus, type: DealEventType, details: EventDetails = {}): void {
  const { deal, facts } = draft;
  const deadlineName = deadlineNames[status];
  deal.status = status;
  deal.deadline = deadlineName ? secondsAfter(facts.now, deal.terms.deadlines[deadlineName]) : null;
  record(draft, type, { ...details, notice: `deal.${status.toLowerCase()}` });
}

export function keyOf(deal: Deal, step: string): string {
  return `deal:${deal.id}:${step}`;
}

type Posting = Pick<TransferOperation, "type" | "entries" | "description" | "alreadyMoved">;

export function post(draft: Draft, step: string, posting: Posting): void {
  if (posting.entries.length === 0) return;
  const { deal } = draft;
  draft.operations.push({
    kind: "transfer",
    key: keyOf(deal, step),
    reference: { type: "deal", id: deal.id },
    ...posting,
  });
}

type Payment = Pick<NewTransfer, "purpose" | "destination" | "memo" | "amountNano" | "withheldNano"> & {
  accountId: string;
  asset: DealAsset;
};

/** Puts the coins on hold and queues their transfer from the deal's wallet. */
export function send(draft: Draft, step: string, payment: Payment): void {
  const { deal } = draft;
  const transfer = pendingTransfer({
    id: keyOf(deal, step),
    walletAddress: deal.walletAddress,
    dealId: deal.id,
    workflowId: workflowIdOf("deal", deal.id),
    ...payment,
  });
  draft.transfers.push(transfer);
  draft.operations.push(...holdsFor(transfer));
}

export function waitingDeposits({ facts, depositsBooked }: Draft): Facts["deposits"] {
  return facts.deposits.slice(depositsBooked);
}
