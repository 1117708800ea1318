import type { OperationNotes } from "../model.ts";

const withReason = { body: "ReasonInput" };

export const adminOperations: OperationNotes = {
  "GET /admin/treasury": {
    id: "adminGetTreasury",
    about: "Gives the revenue that has been swept, and how much of it can be withdrawn now.",
    reply: "Treasury",
    errors: ["INVALID_STATE"],
  },
  "POST /admin/sweep": {
    id: "adminSweep",
    about: "Moves commissions from the deals' wallets to the treasury wallet, as the scheduled sweep does.",
    reply: "Sweep",
    errors: ["INVALID_STATE"],
  },
  "POST /admin/treasury/withdrawals": {
    id: "adminWithdrawFromTreasury",
    about: "Queues the transfer and answers at once. Read the withdrawal to see it land.",
    body: "TreasuryWithdrawalInput",
    reply: "TreasuryWithdrawal",
    errors: ["INSUFFICIENT_FUNDS", "INVALID_STATE"],
  },
  "GET /admin/treasury/withdrawals": {
    id: "adminListTreasuryWithdrawals",
    about: "Lists what has been paid out of the treasury, or is about to be.",
    reply: "TreasuryWithdrawalPage",
  },
  "GET /admin/treasury/withdrawals/{id}": {
    id: "adminGetTreasuryWithdrawal",
    about: "Gives the withdrawal, with its hash once it has landed.",
    reply: "TreasuryWithdrawal",
  },
  "GET /admin/approvals": {
    id: "adminListApprovals",
    about: "A payment above its threshold, or past the daily limit, is not sent until a named operator approves it.",
    reply: "ApprovalPage",
  },
  "GET /admin/approvals/{id}": {
    id: "adminGetApproval",
    about: "An approval is for one amount, address and memo. Any change of the payment gives a new one.",
    reply: "Approval",
  },
  "POST /admin/approvals/{id}/approve": {
    id: "adminApprovePayment",
    about: "Refused for the shared token, and for an operator who ordered the payment, ruled on it or set its address.",
    ...withReason,
    reply: "Approval",
    errors: ["FORBIDDEN", "INVALID_STATE"],
  },
  "POST /admin/approvals/{id}/reject": {
    id: "adminRejectPayment",
    about: "A withdrawal fails and frees its hold. A deal's payment stays on hold, and waits for another address.",
    ...withReason,
    reply: "Approval",
    errors: ["FORBIDDEN", "INVALID_STATE"],
  },
  "GET /admin/floats": {
    id: "adminListFloats",
    about: "Gives the figures of a worker's last check, which runs every FLOAT_CHECK_SECONDS.",
    reply: "FloatPage",
  },
  "POST /admin/floats/movements": {
    id: "adminRecordFloatMovement",
    about: "Books what was done in the provider's portal. Nothing is sent, and players' money cannot be taken out.",
    body: "FloatMovementInput",
    reply: "FloatMovement",
    errors: ["INSUFFICIENT_FUNDS"],
  },
  "GET /admin/floats/movements": {
    id: "adminListFloatMovements",
    about: "Lists the float that was put in and the revenue that was taken out.",
    reply: "FloatMovementPage",
  },
  "GET /admin/deals/{id}/jettons": {
    id: "adminListOtherJettons",
    about: "Asks TON Center. USDT is left out once it is enabled, since a deal sends that back by itself.",
    reply: "OtherJettons",
    errors: ["INVALID_STATE"],
  },
  "POST /admin/deals/{id}/jettons/return": {
    id: "adminReturnJetton",
    about: "Queues the transfer and answers at once. The treasury pays its gas, and a failed one is not tried again.",
    body: "JettonReturnInput",
    reply: "JettonReturn",
    errors: ["INSUFFICIENT_FUNDS", "INVALID_STATE"],
  },
  "GET /admin/payments": {
    id: "adminGetPaymentsState",
    about: "An operator can pause payments, and so can a reconciliation that finds money missing.",
    reply: "PaymentsState",
  },
  "POST /admin/payments/pause": {
    id: "adminPausePayments",
    about: "Deposits are still booked, and a payment that has been sent is still followed.",
    ...withReason,
    reply: "PaymentsState",
  },
  "POST /admin/payments/resume": {
    id: "adminResumePayments",
    about: "All that waited carries on by itself.",
    ...withReason,
    reply: "PaymentsState",
    errors: ["INVALID_STATE"],
  },
  "POST /admin/accounts/{id}/freeze": {
    id: "adminFreezeAccount",
    about: "The deal or the player behind the account waits, and nothing more is paid from it.",
    ...withReason,
    reply: "FreezeState",
    errors: ["INVALID_STATE"],
  },
  "POST /admin/accounts/{id}/unfreeze": {
    id: "adminUnfreezeAccount",
    about: "Whatever waited for the account carries on by itself.",
    ...withReason,
    reply: "FreezeState",
    errors: ["INVALID_STATE"],
  },
  "POST /admin/adjustments": {
    id: "adminAdjust",
    about: "Posts a balanced transfer between the service's accounts, and records it in the audit log.",
    body: "AdjustmentInput",
    reply: "Adjustment",
    errors: ["UNBALANCED", "NOT_FOUND", "INSUFFICIENT_FUNDS", "BOOK_VIOLATION", "ACCOUNT_FROZEN"],
  },
  "GET /admin/unknown_messages": {
    id: "adminListUnknownMessages",
    about: "Such a message means that the database is an older backup, or that someone else has the signing key.",
    reply: "UnknownMessagePage",
  },
  "POST /admin/unknown_messages/{txHash}/write_off": {
    id: "adminWriteOffUnknownMessage",
    about: "Do this only when you know that the message paid nothing that Holdfast still owes.",
    ...withReason,
    reply: "UnknownMessage",
    errors: ["INVALID_STATE"],
  },
  "POST /admin/reconciliation": {
    id: "adminReconcile",
    about: "Runs every check. Findings still give 200, with `ok` false.",
    reply: "ReconciliationReport",
  },
  "GET /admin/reconciliation": {
    id: "adminListReconciliations",
    about: "Lists the scheduled runs and those that operators asked for.",
    reply: "ReconciliationSummaryPage",
  },
  "GET /admin/reconciliation/{id}": {
    id: "adminGetReconciliation",
    about: "Gives the report with its findings.",
    reply: "ReconciliationReport",
  },
  "GET /admin/audit_log": {
    id: "adminListAuditLog",
    about: "Lists the commands and changes of state that pass every filter.",
    reply: "AuditEntryPage",
    parameters: {
      actorId: "Only what this actor did.",
      subjectId: "Only what was done to the thing with this id.",
    },
  },
};
