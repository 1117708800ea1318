import type { ErrorCode } from "../../../common/errors.ts";
import { capitalised } from "../components.ts";
import type { OperationNotes } from "../model.ts";

const accountErrors: ErrorCode[] = ["ACCOUNT_CLOSED", "BOOK_VIOLATION"];
const moveErrors: ErrorCode[] = [
  ...accountErrors,
  "NOT_FOUND",
  "INSUFFICIENT_FUNDS",
  "ACCOUNT_FROZEN",
  "AMOUNT_OVERFLOW",
];
const changesAccount = { reply: "Account", errors: [...accountErrors, "INVALID_STATE" as const] };

/** Both tokens read these. */
const reads: OperationNotes = {
  "/assets": { id: "listAssets", about: "Lists the assets whose decimals the ledger knows.", reply: "AssetPage" },
  "/accounts": {
    id: "listAccounts",
    about: "Lists the accounts that pass every filter, the service's own included.",
    reply: "AccountWithBalancesPage",
  },
  "/accounts/{id}/history": {
    id: "listAccountVersions",
    about: "Every change of an account adds a version, and all of them are kept.",
    reply: "AccountPage",
  },
  "/accounts/{id}/entries": {
    id: "listEntries",
    about: "Lists the debits and credits, each with the balance after its transfer.",
    reply: "EntryPage",
    parameters: { asset: "Only entries in this asset." },
  },
  "/accounts/{id}/statement": {
    id: "getStatement",
    about: "All pages of one statement show the same moment, whatever is booked meanwhile.",
    reply: "Statement",
    parameters: { asset: ["The asset of the statement.", "USD"] },
  },
};

const readsUnder = (prefix: string, idOf: (id: string) => string): OperationNotes =>
  Object.fromEntries(
    Object.entries(reads).map(([path, note]) => [`GET ${prefix}${path}`, { ...note, id: idOf(note.id) }]),
  );

export const ledgerOperations: OperationNotes = {
  "POST /api/v1/ledger/accounts": {
    id: "createAccount",
    about: "The `id` is the idempotency key. The policy says how far the available balance may fall.",
    body: "AccountInput",
    reply: "Account",
    errors: ["IDEMPOTENCY_CONFLICT", "NOT_FOUND", "BOOK_VIOLATION"],
  },
  "GET /api/v1/ledger/accounts/{id}": {
    id: "getAccount",
    about: "Gives the account's latest version.",
    reply: "Account",
  },
  "PATCH /api/v1/ledger/accounts/{id}": {
    id: "updateAccount",
    about: "Adds a version. A policy or a floor that the balance would break is refused.",
    body: "AccountChangeInput",
    reply: "Account",
    errors: [...accountErrors, "INSUFFICIENT_FUNDS"],
  },
  "GET /api/v1/ledger/accounts/{id}/balance": {
    id: "getBalance",
    about: "The ledger balance is credits less debits, and the available balance is that less the open holds.",
    reply: "Balance",
    parameters: { asset: ["The asset of the balance.", "USD"] },
  },
  "POST /api/v1/ledger/accounts/{id}/freeze": {
    id: "freezeAccount",
    about: "A frozen account takes no debits, credits or new holds. Its holds can still be released or expire.",
    ...changesAccount,
  },
  "POST /api/v1/ledger/accounts/{id}/unfreeze": {
    id: "unfreezeAccount",
    about: "Lets a frozen account take entries again.",
    ...changesAccount,
  },
  "POST /api/v1/ledger/accounts/{id}/close": {
    id: "closeAccount",
    about: "The account must have zero in every asset and no open hold.",
    reply: "Account",
    errors: [...accountErrors, "ACCOUNT_NOT_EMPTY"],
  },
  "POST /api/v1/ledger/transfers": {
    id: "postTransfer",
    about: "Books all the entries or none. The debits must equal the credits in each asset.",
    body: "TransferInput",
    reply: "Transfer",
    errors: [...moveErrors, "UNBALANCED", "INVALID_STATE", "ACCOUNT_VERSION_MISMATCH", "BALANCE_CONFLICT"],
  },
  "GET /api/v1/ledger/transfers": {
    id: "listTransfers",
    about: "Lists the transfers that pass every filter.",
    reply: "TransferPage",
  },
  "GET /api/v1/ledger/transfers/{txRef}": {
    id: "getTransfer",
    about: "Gives the transfer with its entries.",
    reply: "Transfer",
  },
  "POST /api/v1/ledger/transfers/{txRef}/reverse": {
    id: "reverseTransfer",
    about: "Books each debit as a credit and each credit as a debit. Floors apply as to any transfer.",
    body: "ReversalInput",
    reply: "Transfer",
    errors: [...moveErrors, "INVALID_STATE"],
  },
  "POST /api/v1/ledger/batch": {
    id: "postBatch",
    about: "Each transfer has its own key. A refusal is that transfer's result, and the reply is still 200.",
    body: "BatchInput",
    reply: "Batch",
  },
  "GET /api/v1/ledger/feed": {
    id: "getFeed",
    about: "Gives transfers in a fixed order and never skips one that committed late. Keep `nextCursor` and ask again.",
    reply: "TransferFeed",
  },
  "POST /api/v1/ledger/holds": {
    id: "createHold",
    about: "Lowers the available balance until a debit captures the hold, or it is released, or it expires.",
    body: "HoldInput",
    reply: "Hold",
    errors: moveErrors,
  },
  "GET /api/v1/ledger/holds": { id: "listHolds", about: "Lists the holds that pass every filter.", reply: "HoldPage" },
  "GET /api/v1/ledger/holds/{id}": { id: "getHold", about: "Gives the hold, open or ended.", reply: "Hold" },
  "POST /api/v1/ledger/holds/{id}/release": {
    id: "releaseHold",
    about: "Frees the whole amount.",
    reply: "Hold",
    errors: ["INVALID_STATE", "BOOK_VIOLATION"],
  },
  "POST /api/v1/ledger/books": {
    id: "createBook",
    about: "A book lists the assets that its accounts may hold, and a transfer stays inside one book.",
    body: "BookInput",
    reply: "Book",
    errors: ["IDEMPOTENCY_CONFLICT", "BOOK_VIOLATION"],
  },
  "GET /api/v1/ledger/books/{id}": { id: "getBook", about: "Gives the book with its assets.", reply: "Book" },
  "POST /api/v1/ledger/assets": {
    id: "createAsset",
    about: "Tells exports and the console where the decimal point is. Amounts in the API stay whole numbers.",
    body: "AssetInput",
    reply: "Asset",
    errors: ["IDEMPOTENCY_CONFLICT"],
  },
  "GET /api/v1/ledger/assets/{id}": { id: "getAsset", about: "Gives the asset with its decimals.", reply: "Asset" },
  ...readsUnder("/api/v1/ledger", (id) => id),
};

export const adminLedgerOperations: OperationNotes = {
  ...readsUnder("/admin", (id) => `admin${capitalised(id)}`),
  "GET /admin/accounts/{id}": {
    id: "adminGetAccount",
    about: "Gives the account's latest version, with a balance for each asset.",
    reply: "AccountWithBalances",
  },
  "GET /admin/account_transactions": {
    id: "adminListAccountTransactions",
    about: "Pairs each transfer's debits with its credits in entry order, splitting amounts as needed.",
    reply: "AccountTransactionPage",
  },
};
