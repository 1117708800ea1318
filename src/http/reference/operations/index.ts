import type { FieldNote, OperationNotes } from "../model.ts";
import { sample } from "../schemas/samples.ts";
import { adminOperations } from "./admin.ts";
import { adminDealOperations, dealOperations } from "./deals.ts";
import { adminLedgerOperations, ledgerOperations } from "./ledger.ts";
import { adminMatchmakingOperations, matchmakingOperations } from "./matchmaking.ts";
import { serviceOperations } from "./service.ts";

/** Every route outside /admin/console needs a note here. The reference shows them in this order. */
export const operationNotes: OperationNotes = {
  ...dealOperations,
  ...matchmakingOperations,
  ...ledgerOperations,
  ...adminDealOperations,
  ...adminMatchmakingOperations,
  ...adminOperations,
  ...adminLedgerOperations,
  ...serviceOperations,
};

export const tags: Record<string, string> = {
  deals: "A deal holds an advertiser's payment until the owner has delivered, and then pays it out or refunds it.",
  events: "Every change makes an event. Take them by webhook, by polling, or both.",
  matchmaking: "Players stake mobile money, are paired by amount, and the winner takes the pot.",
  ledger: "A double-entry ledger for your own accounts. It can also read the accounts of deals and players.",
  "admin deals": "What operators do with deals.",
  "admin matchmaking": "What operators do with stakes, sessions and mobile money payments.",
  "admin treasury": "The platform's own revenue.",
  "admin controls": "Pauses, freezes and corrections.",
  "admin reconciliation": "Checks of the books against themselves, the chain and the providers.",
  "admin audit": "Who did what.",
  "admin ledger": "The ledger, to read.",
  health: "For load balancers and monitoring.",
  console: "Private to the console.",
};

/** By name, or for a path parameter by the collection before it. Others are looked up in the glossary. */
export const parameterNotes: Record<string, FieldNote> = {
  "deals/{id}": ["The deal's id.", sample.dealId],
  "queue/{id}": ["The stake's `queueId`.", sample.queueId],
  "sessions/{id}": ["The session's id.", sample.sessionId],
  "withdrawals/{id}": ["The withdrawal's id.", sample.withdrawalId],
  "momo_payments/{id}": ["The payment's id.", sample.paymentId],
  "players/{id}": ["The player's id.", sample.playerId],
  "reconciliation/{id}": ["The report's id.", sample.id],
  "approvals/{id}": ["The approval's id.", sample.id],
  "accounts/{id}": ["The account's id.", "alice"],
  "assets/{id}": ["The asset's name.", "USD"],
  "books/{id}": ["The book's id.", "wallets"],
  "holds/{id}": ["The hold's id.", sample.id],
  "transfers/{id}": ["The transfer's `txRef`.", sample.txRef],
  "callback/{reference}": ["The payment's reference.", sample.paymentId],
  command: ["The name of the command.", "cancel"],
  "idempotency-key": ["Chosen by the caller.", "order-1042"],
  limit: "The most items that the page may have.",
  cursor: "The `nextCursor` of the page before. Leave it out, or empty, for the first page.",
  order: "Which end of the list comes first.",
  status: "Only those with this status, in either case.",
  waitingFor: "Only deals that wait for this.",
  playerId: "Only this player's.",
  account: "Only this account's.",
  kind: "Only collections or only disbursements.",
  frozen: "Only accounts that are frozen, or that are not.",
  closed: "Only accounts that are closed, or that are not.",
  book: "Only accounts in this book.",
  policy: "Only accounts with this policy.",
  prefix: "Only accounts whose id starts with this.",
  reverses: "Only the reversal of the transfer with this `txRef`.",
  at: "The moment to read, in place of now. A date means the start of that day in UTC.",
};
