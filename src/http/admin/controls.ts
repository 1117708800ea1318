import { z } from "zod";
import { optional } from "../../common/input.ts";
import { positiveAmountInput } from "../../common/money/amounts.ts";
import { accountIdInput, assetInput } from "../../ledger/api/index.ts";
import { pausePayments, resumePayments, setFrozen } from "../../runtime/controls/gate.ts";
import { paymentsState, readPaymentsState } from "../../runtime/controls/pauses.ts";
import { adjust } from "../../treasury/adjustments.ts";
import type { Routes } from "../server/dependencies.ts";
import { keyedOperatorHeaders, operatorHeaders, operatorOf, reasonInput } from "../server/operator.ts";

const tags = ["admin controls"];
const withReason = { tags, headers: operatorHeaders, body: z.strictObject({ reason: reasonInput }) };

const entry = z.strictObject({
  account: accountIdInput,
  asset: assetInput,
  debit: optional(positiveAmountInput),
  credit: optional(positiveAmountInput),
});

export const adjustmentInput = z.strictObject({ reason: reasonInput, entries: z.array(entry) });

export function entriesToBook({ entries }: z.output<typeof adjustmentInput>) {
  return entries.map(({ debit, credit, ...rest }) => ({
    ...rest,
    ...(debit !== undefined && { debit }),
    ...(credit !== undefined && { credit }),
  }));
}

const adjustmentSchema = {
  summary: "Book a real loss or surplus in one of the service's books",
  tags,
  headers: keyedOperatorHeaders,
  body: adjustmentInput,
  response: { 200: z.object({ txRef: z.string(), createdAt: z.date() }) },
};

export const controlRoutes: Routes = async (app, { deps: { db } }) => {
  const response = { 200: paymentsState };
  app.get("/payments", { schema: { summary: "Whether outgoing payments are paused, and why", tags, response } }, () =>
    readPaymentsState(db),
  );

  const pause = { summary: "Stop new outgoing payments on both rails", ...withReason, response };
  app.post("/payments/pause", { schema: pause }, async ({ headers, body }) => {
    await db.transaction((tx) => pausePayments(tx, { actor: operatorOf(headers), ...body }));
    return readPaymentsState(db);
  });

  const resume = { summary: "End every pause of outgoing payments", ...withReason, response };
  app.post("/payments/resume", { schema: resume }, async ({ headers, body }) => {
    await resumePayments(db, { actor: operatorOf(headers), ...body });
    return readPaymentsState(db);
  });

  for (const frozen of [true, false]) {
    const schema = {
      summary: `${frozen ? "Freeze" : "Unfreeze"} one of the service's NoOverdraft accounts`,
      ...withReason,
      params: z.object({ id: accountIdInput }),
      response: { 200: z.object({ id: z.string(), frozen: z.boolean() }) },
    };
    app.post(`/accounts/:id/${frozen ? "freeze" : "unfreeze"}`, { schema }, async ({ headers, body, params }) => {
      await setFrozen(db, params.id, frozen, { actor: operatorOf(headers), ...body });
      return { id: params.id, frozen };
    });
  }

  app.post("/adjustments", { schema: adjustmentSchema }, ({ headers, body }) => {
    const entries = entriesToBook(body);
    return adjust(db, { key: headers["idempotency-key"], actor: operatorOf(headers), reason: body.reason, entries });
  });
};
