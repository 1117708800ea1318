import { z } from "zod";
import { textInput, uuidInput } from "../../common/input.ts";
import type { Database } from "../../db/pool.ts";
import { readTransfer, transferView } from "../../ledger/api/index.ts";
import { countWorkers } from "../../oversight/metrics/workers.ts";
import { readDealStory } from "../../oversight/reports/deals.ts";
import {
  readMaskedNumbers,
  readPaymentStory,
  readPlayer,
  readSessionStory,
  readStakeStory,
} from "../../oversight/reports/matchmaking.ts";
import { readOverview } from "../../oversight/reports/overview.ts";
import { readRevenue } from "../../oversight/reports/revenue.ts";
import { search } from "../../oversight/reports/search/search.ts";
import { readTakings } from "../../oversight/reports/takings.ts";
import * as views from "../../oversight/reports/views.ts";
import { consoleSettings } from "../../settings/console.ts";
import { tonSettings } from "../../settings/groups.ts";
import { ifTon } from "../../settings/rails.ts";
import { readSettings } from "../../settings/read.ts";
import { callerOf } from "../server/access.ts";
import type { Routes } from "../server/dependencies.ts";
import { previewRoutes } from "./console-previews.ts";

const TEMPORAL_TIMEOUT_MILLISECONDS = 2000;
const MAX_NUMBERS = 100;

const described = <Reply extends z.ZodType>(summary: string, reply: Reply) => ({
  summary,
  tags: ["console"],
  response: { 200: reply },
});

const readers: [path: string, summary: string, reply: z.ZodType, read: (db: Database, id: string) => unknown][] = [
  ["deals", "A deal with its timeline and allowed actions", views.dealStory, readDealStory],
  ["queue", "A queue entry with its timeline and allowed actions", views.stakeStory, readStakeStory],
  ["sessions", "A session with its timeline and allowed actions", views.sessionStory, readSessionStory],
  ["momo_payments", "A MoMo payment with its timeline and allowed actions", views.paymentStory, readPaymentStory],
  ["players", "A player's masked number and available balances", views.playerView, readPlayer],
  ["transfers", "A ledger transfer", transferView, readTransfer],
];

export const consoleRoutes: Routes = async (app, { deps: { db, env, temporal, taskQueue } }) => {
  const settings = readSettings(env, { console: consoleSettings, ton: ifTon(env, tonSettings) });
  const { temporalUiUrl } = settings.console;
  const tonNetwork = settings.ton?.network ?? null;

  app.get(
    "/console/setup",
    { schema: described("What the console needs to know at its start", views.setupView) },
    ({ headers }) => {
      const { name, rights } = callerOf(headers) ?? {};
      const operator = name && rights?.kind === "operator" ? { name, role: rights.role } : null;
      const namespace = encodeURIComponent(temporal.options.namespace);
      return {
        workflowsUrl: temporalUiUrl ? `${temporalUiUrl}/namespaces/${namespace}/workflows` : null,
        tonNetwork,
        operator,
      };
    },
  );

  const overview = described("The funds, and all that waits for an operator", views.overviewView);
  app.get("/console/overview", { schema: overview }, async () => {
    // The page is needed most when something is down.
    const workers = await countWorkers(temporal, taskQueue, TEMPORAL_TIMEOUT_MILLISECONDS).catch(() => null);
    return readOverview(db, tonNetwork !== null, workers);
  });

  app.get("/console/takings", { schema: described("Volume and revenue by day", views.takingsView) }, () =>
    readTakings(db),
  );

  app.get("/console/revenue", { schema: described("Revenue that cannot be withdrawn yet", views.revenueView) }, () =>
    readRevenue(db),
  );

  const players = z
    .string()
    .transform((ids) => ids.split(","))
    .pipe(z.array(uuidInput).max(MAX_NUMBERS))
    .describe("Players' ids, with commas between them");
  const numbers = described("Players' masked numbers", views.numbersView);
  app.get("/console/numbers", { schema: { ...numbers, querystring: z.strictObject({ players }) } }, ({ query }) =>
    readMaskedNumbers(db, query.players),
  );

  // A POST, so that a phone number is in no URL.
  const searching = described("Find an id, address, hash or phone number", z.object({ hits: z.array(views.hitView) }));
  app.post(
    "/console/search",
    { schema: { ...searching, body: z.strictObject({ text: textInput(300) }) } },
    async ({ body }) => ({ hits: await search(db, body.text) }),
  );

  for (const [path, summary, reply, read] of readers) {
    const schema = { ...described(summary, reply), params: z.object({ id: uuidInput }) };
    app.get(`/console/${path}/:id`, { schema }, async ({ params }) => read(db, params.id));
  }

  await app.register(previewRoutes, { db, tonNetwork, prefix: "/console/preview" });
};
