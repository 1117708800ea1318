import { z } from "zod";
import { parseInput, uuidInput } from "../../common/input.ts";
import { type AssetInput, createAsset, listAssets, newAssetInput, readAsset } from "../accounts/assets.ts";
import { readBalance, readBalanceAt } from "../accounts/balances.ts";
import { createBook, readBook } from "../accounts/books.ts";
import { changeAccount, closed, createAccount, frozen, unfrozen, updated } from "../accounts/changes.ts";
import { listAccounts, listVersions, readAccount } from "../accounts/reads.ts";
import { readStatement, type StatementFilter, statementFilter } from "../accounts/statements.ts";
import { listHolds, readHold } from "../holds/reads.ts";
import { accountIdInput, assetInput, bookIdInput } from "../rules/schemas.ts";
import { listEntries } from "../transfers/entries.ts";
import { listTransfers, readTransfer } from "../transfers/reads.ts";
import type { Submit } from "../write/post.ts";
import type { Session } from "../write/session.ts";
import * as inputs from "./inputs.ts";
import { callersTransfer, type HoldInput, mirrorOf, postBatch, postHold, postTransfer, submitOne } from "./writes.ts";

/** Where the calls run: on the pool with group commit, or all inside a caller's transaction. */
export type Backend = {
  db: Session;
  submit: Submit;
  transaction<Result>(work: (tx: Session) => Promise<Result>): Promise<Result>;
};

export type Filter<Schema extends z.ZodType> = Partial<z.output<Schema>>;

/** Parses a lone argument, so that a refusal names it. */
function argument(name: string, schema: z.ZodType<string>): (value: string) => string {
  const named = z.object({ [name]: schema });
  return (value) => parseInput(named, { [name]: value })[name] as string;
}

const accountId = argument("account", accountIdInput);
const assetId = argument("asset", assetInput);
const bookId = argument("book", bookIdInput);
const holdId = argument("hold", uuidInput);
const txRef = argument("txRef", uuidInput);

/** The public interface. All of it acts as a caller, who can read the service's books and change nothing in them. */
export function ledgerCalls({ db, submit, transaction }: Backend) {
  const change = (id: string, next: Parameters<typeof changeAccount>[2]) =>
    transaction((tx) => changeAccount(tx, accountId(id), next));
  return {
    createAsset: (asset: AssetInput) => createAsset(db, parseInput(newAssetInput, asset)),
    getAsset: (id: string) => readAsset(db, assetId(id)),
    listAssets: (page: Filter<typeof inputs.listInput> = {}) => listAssets(db, parseInput(inputs.listInput, page)),

    createBook(book: inputs.BookInput) {
      const parsed = parseInput(inputs.bookInput, book);
      return transaction((tx) => createBook(tx, parsed));
    },
    getBook: (id: string) => readBook(db, bookId(id)),

    createAccount(account: inputs.AccountInput) {
      const parsed = parseInput(inputs.accountInput, account);
      return transaction((tx) => createAccount(tx, parsed));
    },
    getAccount: (id: string) => readAccount(db, accountId(id)),
    listAccounts: (filter: Filter<typeof inputs.accountFilter> = {}) =>
      listAccounts(db, parseInput(inputs.accountFilter, filter)),
    updateAccount(id: string, fields: inputs.AccountChange) {
      const parsed = parseInput(inputs.accountChangeInput, fields);
      return change(id, (current) => updated(current, parsed));
    },
    freezeAccount: (id: string) => change(id, frozen),
    unfreezeAccount: (id: string) => change(id, unfrozen),
    closeAccount: (id: string) => change(id, closed),
    history: (id: string, filter: Filter<typeof inputs.historyFilter> = {}) =>
      listVersions(db, accountId(id), parseInput(inputs.historyFilter, filter)),
    entries: (id: string, filter: Filter<typeof inputs.entryFilter> = {}) =>
      listEntries(db, accountId(id), parseInput(inputs.entryFilter, filter)),
    statement: (id: string, filter: StatementFilter) =>
      readStatement(db, accountId(id), parseInput(statementFilter, filter)),
    async balance(account: string, asset: string, options: { at?: Date } = {}) {
      const { at } = inputs.parseBalanceArguments(account, asset, options);
      const balance = await (at ? readBalanceAt(db, account, asset, at) : readBalance(db, account, asset));
      // A misspelt account must not look like an empty one.
      if (balance.ledger === 0n) await readAccount(db, account);
      return balance;
    },

    transfer: (transfer: inputs.TransferInput) => postTransfer(submit, callersTransfer(transfer)),
    batch: (batch: inputs.BatchInput) => postBatch(submit, batch),
    async reverse(original: string, reversal: inputs.ReversalInput) {
      const parsed = parseInput(inputs.reversalInput, reversal);
      return postTransfer(submit, mirrorOf(await readTransfer(db, txRef(original)), parsed));
    },
    getTransfer: (id: string) => readTransfer(db, txRef(id)),
    listTransfers: (filter: Filter<typeof inputs.transferFilter> = {}) =>
      listTransfers(db, parseInput(inputs.transferFilter, filter)),

    createHold: (hold: HoldInput) => postHold(submit, hold),
    async releaseHold(id: string) {
      const { id: hold, account } = await readHold(db, holdId(id));
      await submitOne(submit, { kind: "release", hold, account });
      return readHold(db, hold);
    },
    getHold: (id: string) => readHold(db, holdId(id)),
    listHolds: (filter: Filter<typeof inputs.holdFilter> = {}) => listHolds(db, parseInput(inputs.holdFilter, filter)),
  };
}
