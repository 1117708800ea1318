import { z } from "zod";
import type { ReconciliationResult } from "../../../activities/upkeep.ts";
import { uuidInput } from "../../common/input.ts";
import { pageInput, pageOutput } from "../../common/paging.ts";
import { listReports, readReport, report, reportKind, reportSummary } from "../../oversight/reconciliation/reports.ts";
import type { Routes } from "../server/dependencies.ts";
import { operatorHeaders } from "../server/operator.ts";
import { runJob } from "./jobs.ts";

const tags = ["admin reconciliation"];
const querystring = z.object({
  kind: reportKind
    .default("full")
    .describe("`incremental` checks what a scheduled run would. With no checkpoint it is full too"),
});
const response = { 200: report };

export const reconciliationRoutes: Routes = async (app, { deps }) => {
  const run = {
    summary: "Reconcile now, and wait for the report",
    tags,
    headers: operatorHeaders,
    querystring,
    response,
  };
  app.post("/reconciliation", { schema: run }, async ({ headers, query }) => {
    const { id } = await runJob<ReconciliationResult>(deps, "reconciliation", headers, [query.kind]);
    return readReport(deps.db, id);
  });

  const list = { summary: "List reports without their findings, newest first", tags, querystring: pageInput };
  app.get("/reconciliation", { schema: { ...list, response: { 200: pageOutput(reportSummary) } } }, ({ query }) =>
    listReports(deps.db, query),
  );

  const read = { summary: "Read a report", tags, params: z.object({ id: uuidInput }), response };
  app.get("/reconciliation/:id", { schema: read }, ({ params }) => readReport(deps.db, params.id));
};
