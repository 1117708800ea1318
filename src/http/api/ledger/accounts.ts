import type { FastifyPluginAsyncZod } from "fastify-type-provider-zod";
import { z } from "zod";
import { pageOutput } from "../../../common/paging.ts";
import {
  accountIdInput,
  accountView,
  accountWithBalancesView,
  balanceView,
  bookIdInput,
  bookView,
  entryView,
  inputs,
  statementFilter,
  statementView,
} from "../../../ledger/api/index.ts";
import type { PooledLedger } from "../../../ledger/ledger.ts";

export type LedgerRoutes = FastifyPluginAsyncZod<{ ledger: PooledLedger }>;

export function described<Reply extends z.ZodType>(summary: string, reply: Reply) {
  return { summary, tags: ["ledger"], response: { 200: reply } };
}

export const noBody = z.strictObject({});
export const accountParams = z.object({ id: accountIdInput });

const params = accountParams;

/** Served under both tokens. */
export const accountListRoutes: LedgerRoutes = async (app, { ledger }) => {
  app.get(
    "/accounts",
    {
      schema: {
        ...described("List accounts with their balances, by id", pageOutput(accountWithBalancesView)),
        querystring: inputs.accountFilter,
      },
    },
    ({ query }) => ledger.listAccounts(query),
  );
  app.get(
    "/accounts/:id/history",
    {
      schema: {
        ...described("List an account's versions", pageOutput(accountView)),
        params,
        querystring: inputs.historyFilter,
      },
    },
    ({ params, query }) => ledger.history(params.id, query),
  );
  app.get(
    "/accounts/:id/entries",
    {
      schema: {
        ...described("List an account's entries", pageOutput(entryView)),
        params,
        querystring: inputs.entryFilter,
      },
    },
    ({ params, query }) => ledger.entries(params.id, query),
  );
  app.get(
    "/accounts/:id/statement",
    {
      schema: {
        ...described("Read an account's opening balance, entries and closing balance for a period", statementView),
        params,
        querystring: statementFilter,
      },
    },
    ({ params, query }) => ledger.statement(params.id, query),
  );
};

export const accountRoutes: LedgerRoutes = async (app, { ledger }) => {
  app.post("/books", { schema: { ...described("Create a book", bookView), body: inputs.bookInput } }, ({ body }) =>
    ledger.createBook(body),
  );
  app.get(
    "/books/:id",
    { schema: { ...described("Read a book", bookView), params: z.object({ id: bookIdInput }) } },
    ({ params }) => ledger.getBook(params.id),
  );

  app.post(
    "/accounts",
    { schema: { ...described("Create an account", accountView), body: inputs.accountInput } },
    ({ body }) => ledger.createAccount(body),
  );
  app.get("/accounts/:id", { schema: { ...described("Read an account", accountView), params } }, ({ params }) =>
    ledger.getAccount(params.id),
  );
  app.patch(
    "/accounts/:id",
    {
      schema: {
        ...described("Replace some fields of an account", accountView),
        params,
        body: inputs.accountChangeInput,
      },
    },
    ({ params, body }) => ledger.updateAccount(params.id, body),
  );

  const commands = [
    ["freeze", "Freeze an account", ledger.freezeAccount],
    ["unfreeze", "Unfreeze an account", ledger.unfreezeAccount],
    ["close", "Close an empty account for good", ledger.closeAccount],
  ] as const;
  for (const [command, summary, call] of commands) {
    app.post(
      `/accounts/:id/${command}`,
      { schema: { ...described(summary, accountView), params, body: noBody } },
      ({ params }) => call(params.id),
    );
  }

  const querystring = inputs.balanceInput.omit({ account: true });
  app.get(
    "/accounts/:id/balance",
    { schema: { ...described("Read a balance, now or at a past time", balanceView), params, querystring } },
    ({ params, query }) => ledger.balance(params.id, query.asset, { at: query.at }),
  );
};
