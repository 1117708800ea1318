import { z } from "zod";
import { uuidInput } from "../../common/input.ts";
import { pageOutput } from "../../common/paging.ts";
import { decideApproval } from "../../runtime/approvals/decisions.ts";
import { approvalView } from "../../runtime/approvals/messages.ts";
import { approvalFilter, listApprovals, readApproval } from "../../runtime/approvals/reads.ts";
import type { Routes } from "../server/dependencies.ts";
import { operatorOf, reasonInput } from "../server/operator.ts";

const tags = ["admin controls"];
const one = {
  tags,
  params: z.object({ id: uuidInput.describe("The approval's id") }),
  response: { 200: approvalView },
};

const listSchema = {
  summary: "List the payments that wait for an approval, oldest first",
  tags,
  querystring: approvalFilter,
  response: { 200: pageOutput(approvalView) },
};

const decisions = [
  { verb: "approve", decision: "approved", summary: "Let a held payment leave. It takes a named operator" },
  { verb: "reject", decision: "rejected", summary: "Refuse a held payment. It takes a named operator" },
] as const;

export const approvalRoutes: Routes = async (app, { deps: { db } }) => {
  app.get("/approvals", { schema: listSchema }, ({ query }) => listApprovals(db, query));
  app.get("/approvals/:id", { schema: { ...one, summary: "Read an approval" } }, ({ params }) =>
    readApproval(db, params.id),
  );
  for (const { verb, decision, summary } of decisions) {
    const schema = { ...one, summary, body: z.strictObject({ reason: reasonInput }) };
    app.post(`/approvals/:id/${verb}`, { schema }, ({ params, headers, body }) =>
      decideApproval(db, params.id, decision, { actor: operatorOf(headers), ...body }),
    );
  }
};
