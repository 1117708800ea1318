import { z } from "zod";
import { positiveAmountInput } from "../../common/money/amounts.ts";
import { pageInput, pageOutput } from "../../common/paging.ts";
import {
  floatView,
  listMovements,
  movementKind,
  movementView,
  providerName,
  readFloats,
  recordMovement,
} from "../../treasury/floats/index.ts";
import type { Routes } from "../server/dependencies.ts";
import { keyedOperatorHeaders, operatorOf, reasonInput } from "../server/operator.ts";

const tags = ["admin treasury"];

export const movementInput = z.strictObject({
  provider: providerName,
  kind: movementKind,
  amount: positiveAmountInput.describe("In UGX"),
  reason: reasonInput,
});

const readSchema = {
  summary: "Each mobile money provider's balance beside what it owes",
  tags,
  response: { 200: pageOutput(floatView) },
};

const recordSchema = {
  summary: "Record float put in at a provider, or revenue taken out there",
  tags,
  headers: keyedOperatorHeaders,
  body: movementInput,
  response: { 200: movementView },
};

const listSchema = {
  summary: "List what was put in and taken out, newest first",
  tags,
  querystring: pageInput,
  response: { 200: pageOutput(movementView) },
};

export const floatRoutes: Routes = async (app, { deps: { db } }) => {
  app.get("/floats", { schema: readSchema }, async () => ({ items: await readFloats(db), nextCursor: null }));

  app.post("/floats/movements", { schema: recordSchema }, ({ headers, body }) =>
    recordMovement(db, { ...body, key: headers["idempotency-key"], actor: operatorOf(headers) }),
  );

  app.get("/floats/movements", { schema: listSchema }, ({ query }) => listMovements(db, query));
};
