export { assetView, newAssetInput } from "../accounts/assets.ts";
export { readAccountWithBalances } from "../accounts/reads.ts";
export { statementFilter, statementView } from "../accounts/statements.ts";
export { exportFilter, exportJournal } from "../export/export.ts";
export { exportFormats } from "../export/formats.ts";
export { txRefOf } from "../rules/keys.ts";
export { floorOf, policies } from "../rules/policies.ts";
export { accountIdInput, assetInput, bookIdInput, holdInput, transferInput } from "../rules/schemas.ts";
export { hasUnsealed, seal } from "../seal/seal.ts";
export { verifySeal, verifySealPart } from "../seal/verification.ts";
export { listAccountTransactions } from "../transfers/entries.ts";
export { catchUpFeed } from "../transfers/feed.ts";
export { ensurePartitions } from "../transfers/partitions.ts";
export { readTransfer, selectTransfers } from "../transfers/reads.ts";
export * as inputs from "./inputs.ts";
export {
  accountTransactionFilter,
  balanceInput,
  batchInput,
  holdFilter,
  listInput,
  reversalInput,
  transferFilter,
} from "./inputs.ts";
export {
  accountTransactionView,
  accountView,
  accountWithBalancesView,
  balanceView,
  batchResultView,
  bookView,
  entryView,
  holdView,
  transferView,
} from "./views.ts";
