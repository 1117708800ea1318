import { z } from "zod";
import { uuidInput } from "../../../common/input.ts";
import { pageOutput } from "../../../common/paging.ts";
import {
  batchInput,
  batchResultView,
  holdFilter,
  holdInput,
  holdView,
  listInput,
  reversalInput,
  transferFilter,
  transferInput,
  transferView,
} from "../../../ledger/api/index.ts";
import { keyRequired as headers } from "../../server/idempotency.ts";
import { described, type LedgerRoutes, noBody } from "./accounts.ts";

export const transferRoutes: LedgerRoutes = async (app, { ledger }) => {
  const params = z.object({ txRef: uuidInput });
  app.post(
    "/transfers",
    { schema: { ...described("Post a transfer", transferView), headers, body: transferInput.omit({ key: true }) } },
    ({ headers, body }) => ledger.transfer({ ...body, key: headers["idempotency-key"] }),
  );
  app.get(
    "/transfers",
    {
      schema: { ...described("Search transfers, newest first", pageOutput(transferView)), querystring: transferFilter },
    },
    ({ query }) => ledger.listTransfers(query),
  );
  app.get("/transfers/:txRef", { schema: { ...described("Read a transfer", transferView), params } }, ({ params }) =>
    ledger.getTransfer(params.txRef),
  );
  app.post(
    "/transfers/:txRef/reverse",
    {
      schema: {
        ...described("Post a transfer's mirror, once", transferView),
        params,
        headers,
        body: reversalInput.omit({ key: true }),
      },
    },
    ({ params, headers, body }) => ledger.reverse(params.txRef, { ...body, key: headers["idempotency-key"] }),
  );

  const results = z.object({ results: z.array(batchResultView) });
  app.post(
    "/batch",
    {
      schema: { ...described("Post up to 1,000 transfers, with a result for each", results), body: batchInput },
      // The ledger checks the body itself, a transfer at a time, so that a bad one is refused alone.
      validatorCompiler: () => (value) => ({ value }),
    },
    async ({ body }) => ({ results: await ledger.batch(body) }),
  );

  const feedPage = pageOutput(transferView).extend({ nextCursor: z.string() });
  app.get(
    "/feed",
    { schema: { ...described("Read the transfers after a cursor, missing none", feedPage), querystring: listInput } },
    ({ query }) => ledger.feed(query),
  );
};

export const holdRoutes: LedgerRoutes = async (app, { ledger }) => {
  const params = z.object({ id: uuidInput });
  app.post(
    "/holds",
    { schema: { ...described("Reserve part of a balance", holdView), headers, body: holdInput.omit({ key: true }) } },
    ({ headers, body }) => ledger.createHold({ ...body, key: headers["idempotency-key"] }),
  );
  app.get(
    "/holds",
    { schema: { ...described("List holds, newest first", pageOutput(holdView)), querystring: holdFilter } },
    ({ query }) => ledger.listHolds(query),
  );
  app.get("/holds/:id", { schema: { ...described("Read a hold", holdView), params } }, ({ params }) =>
    ledger.getHold(params.id),
  );
  app.post(
    "/holds/:id/release",
    { schema: { ...described("Release a hold", holdView), params, body: noBody } },
    ({ params }) => ledger.releaseHold(params.id),
  );
};
