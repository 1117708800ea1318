import { pageOutput } from "../../../common/paging.ts";
import {
  accountTransactionFilter,
  accountTransactionView,
  accountWithBalancesView,
  listAccountTransactions,
  readAccountWithBalances,
} from "../../../ledger/api/index.ts";
import { createLedger } from "../../../ledger/ledger.ts";
import type { Routes } from "../../server/dependencies.ts";
import { accountListRoutes, accountParams, accountRoutes, described } from "./accounts.ts";
import { assetListRoutes, assetRoutes } from "./assets.ts";
import { holdRoutes, transferRoutes } from "./transfers.ts";

export const ledgerRoutes: Routes = async (app, { deps }) => {
  const ledger = createLedger(deps.db);
  for (const routes of [assetRoutes, assetListRoutes, accountRoutes, accountListRoutes, transferRoutes, holdRoutes]) {
    await app.register(routes, { ledger, prefix: "/ledger" });
  }
};

/** Reads only. */
export const adminLedgerRoutes: Routes = async (app, { deps: { db } }) => {
  const ledger = createLedger(db);
  for (const routes of [assetListRoutes, accountListRoutes]) await app.register(routes, { ledger });
  app.get(
    "/accounts/:id",
    { schema: { ...described("Read an account with its balances", accountWithBalancesView), params: accountParams } },
    ({ params }) => readAccountWithBalances(db, params.id),
  );
  const summary = "List movements from one account to another, newest first";
  app.get(
    "/account_transactions",
    { schema: { ...described(summary, pageOutput(accountTransactionView)), querystring: accountTransactionFilter } },
    ({ query }) => listAccountTransactions(db, query),
  );
};
