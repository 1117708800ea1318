import type { ErrorCode } from "../../../common/errors.ts";
import type { OperationNotes } from "../model.ts";

const stakeErrors: ErrorCode[] = ["ALREADY_QUEUED", "REQUEUE_REQUIRED", "INSUFFICIENT_FUNDS", "ACCOUNT_FROZEN"];
const withdrawalErrors: ErrorCode[] = ["INSUFFICIENT_FUNDS", "ACCOUNT_FROZEN"];
const errors: ErrorCode[] = ["INVALID_STATE"];

const getStake = { about: "Gives the stake as it is stored now.", reply: "Stake" };
const getSession = { about: "Gives the session as it is stored now.", reply: "Session" };

export const matchmakingOperations: OperationNotes = {
  "GET /api/v1/player/{phone}": {
    id: "getPlayer",
    about: "Gives the available balances. A number that has never played has zeros.",
    reply: "Player",
  },
  "POST /api/v1/player/{phone}/stake": {
    id: "placeStake",
    about: "Asks the player's phone for the stake and the fee, or takes it from a balance, and then queues the stake.",
    reply: "Stake",
    errors: stakeErrors,
  },
  "POST /api/v1/player/{phone}/requeue": {
    id: "requeue",
    about: "Stakes the credit that an unmatched stake has left. With no key, a repeat gives the stake that is active.",
    reply: "Stake",
    errors: stakeErrors,
  },
  "POST /api/v1/player/{phone}/withdraw": {
    id: "withdraw",
    about: "Holds the amount at once, and takes it from the winnings when the provider has paid it.",
    reply: "Withdrawal",
    errors: withdrawalErrors,
  },
  "POST /api/v1/player/{phone}/link": {
    id: "createPlayLink",
    about: "Whoever has the link can stake and withdraw for this player until it expires.",
    reply: "PlayLink",
    errors,
  },
  "POST /api/v1/queue": {
    id: "openStake",
    about: "Places a stake under an id that you choose. `queueId` is the idempotency key.",
    body: "StakeInput",
    reply: "Stake",
    errors: ["IDEMPOTENCY_CONFLICT", ...stakeErrors],
  },
  "GET /api/v1/queue/{id}": { id: "getStake", ...getStake },
  "POST /api/v1/queue/{id}/cancel": {
    id: "cancelStake",
    about: "Ends a stake that has not been matched. What the player has paid stays theirs.",
    body: "OptionalReasonInput",
    reply: "Stake",
    errors,
  },
  "GET /api/v1/sessions/{id}": { id: "getSession", ...getSession },
  "POST /api/v1/sessions/{id}/start": {
    id: "startSession",
    about: "Starts the time in which the result must be reported.",
    body: "OptionalReasonInput",
    reply: "Session",
    errors,
  },
  "POST /api/v1/sessions/{id}/result": {
    id: "reportResult",
    about: "Pays the winner, or gives both stakes back after a draw or a cancellation. It may come before `start`.",
    body: "ResultInput",
    reply: "Session",
    errors,
  },
  "POST /api/v1/withdrawals": {
    id: "openWithdrawal",
    about: "Withdraws under an id that you choose. `withdrawalId` is the idempotency key.",
    body: "WithdrawalInput",
    reply: "Withdrawal",
    errors: ["IDEMPOTENCY_CONFLICT", ...withdrawalErrors],
  },
  "GET /api/v1/withdrawals/{id}": {
    id: "getWithdrawal",
    about: "Gives the withdrawal as it is stored now.",
    reply: "Withdrawal",
  },
};

export const adminMatchmakingOperations: OperationNotes = {
  "GET /admin/queue": {
    id: "adminListStakes",
    about: "Lists the stakes that pass every filter.",
    reply: "StakePage",
    parameters: { amount: "Only stakes of this amount." },
  },
  "GET /admin/queue/{id}": { id: "adminGetStake", ...getStake },
  "POST /admin/queue/{id}/credit": {
    id: "adminCreditStake",
    about: "Turns the stake into credit, which the player can stake again with no fee. A matched stake is refused.",
    body: "OptionalReasonInput",
    reply: "Stake",
    errors,
  },
  "GET /admin/sessions": {
    id: "adminListSessions",
    about: "Lists the sessions that pass every filter.",
    reply: "SessionPage",
  },
  "GET /admin/sessions/{id}": { id: "adminGetSession", ...getSession },
  "POST /admin/sessions/{id}/result": {
    id: "adminReportResult",
    about: "Settles the pot as the game's own report would, and records the operator in the audit log.",
    body: "ResultInput",
    reply: "Session",
    errors,
  },
  "GET /admin/momo_payments": {
    id: "adminListPayments",
    about: "Lists the collections and disbursements that pass every filter.",
    reply: "MobileMoneyPaymentPage",
  },
  "GET /admin/momo_payments/{id}": {
    id: "adminGetPayment",
    about: "Gives the payment, with what the provider has said of it.",
    reply: "MobileMoneyPayment",
  },
  "POST /admin/momo_payments/{id}/resolve": {
    id: "adminResolvePayment",
    about: "Books a payment for which the provider gives no final answer. Check the provider's statement first.",
    body: "ResolutionInput",
    reply: "MobileMoneyPayment",
    errors,
  },
};
