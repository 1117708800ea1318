/** What a player is told for each reason. Several codes have more than one cause, and their words claim no more. */

const ours = "The trouble is on our side, not with your account. Please try again later.";
const mayBeShort = "Most often the balance is too low. Check that it covers the amount, and try again.";
const notApproved = "It was not approved on your phone.";

const paymentFailures = new Map(
  Object.entries({
    NOT_ENOUGH_FUNDS: "Your mobile money balance is too low.",
    INTERNAL_PROCESSING_ERROR: `Your mobile money provider could not complete it. ${mayBeShort}`,
    LOW_BALANCE_OR_PAYEE_LIMIT_REACHED_OR_NOT_ALLOWED: `Your mobile money provider refused it. ${mayBeShort}`,
    PAYER_LIMIT_REACHED: "Your mobile money account has reached its limit.",
    PAYER_NOT_FOUND: "This number has no mobile money account.",
    SENDER_ACCOUNT_NOT_ACTIVE: "Your mobile money account is not active.",
    AMOUNT_NOT_ALLOWED: "Your mobile money provider does not allow this amount.",
    APPROVAL_REJECTED: "It was declined on your phone.",
    PAYMENT_NOT_APPROVED: notApproved,
    TRANSACTION_CANCELED: notApproved,
    INCORRECT_PIN: "The PIN was wrong.",
    COULD_NOT_PERFORM_TRANSACTION: "The PIN was not entered in time.",
    EXPIRED: "The request expired before it was approved. Try again, and enter your PIN when your phone asks.",
    SERVICE_UNAVAILABLE: `Nothing was charged. ${ours}`,
    // In a collection, the payee is the platform.
    NOT_ALLOWED: ours,
    PAYEE_NOT_FOUND: ours,
    PAYEE_NOT_ALLOWED_TO_RECEIVE: ours,
  }),
);

/** Only these are certainly about the player's account. A lack of funds is the platform's own. */
const withdrawalFailures = new Map(
  Object.entries({
    PAYEE_NOT_FOUND: "This number has no mobile money account.",
    PAYEE_NOT_ALLOWED_TO_RECEIVE: "Your mobile money account cannot receive money now. Please ask your provider.",
    AMOUNT_NOT_ALLOWED: "Your mobile money provider does not allow this amount.",
    NOT_ALLOWED: ours,
    SENDER_ACCOUNT_NOT_ACTIVE: ours,
    PAYER_LIMIT_REACHED: ours,
    SERVICE_UNAVAILABLE: ours,
  }),
);

export const whyPaymentFailed = (reason: string | null) => paymentFailures.get(reason ?? "");

export const whyWithdrawalFailed = (reason: string | null) =>
  withdrawalFailures.get(reason ?? "") ??
  "We could not pay it just now. Please try again later, and contact support if it lasts.";
