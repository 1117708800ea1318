import { z } from "zod";
import { pageInput } from "../../common/paging.ts";
import { hasEveryScope, type Scope } from "../../common/rights.ts";
import { eventView, listEvents } from "../../runtime/outbox/feed.ts";
import { scopesOf } from "../server/access.ts";
import type { Routes } from "../server/dependencies.ts";

const kindsOfEvents: Record<Scope, string[]> = {
  deals: ["deal"],
  matchmaking: ["stake", "session", "withdrawal"],
  ledger: [],
};

/** A key sees the events of its own scopes. Alerts can be about anything, so they are for a key that has them all. */
function kindsFor(scopes: Scope[]): string[] | undefined {
  return hasEveryScope(scopes) ? undefined : scopes.flatMap((scope) => kindsOfEvents[scope]);
}

export const eventRoutes: Routes = async (app, { deps }) => {
  app.get(
    "/events",
    {
      schema: {
        summary: "List notices and alerts after a cursor, oldest first",
        tags: ["events"],
        querystring: pageInput,
        response: { 200: z.object({ items: z.array(eventView), nextCursor: z.string() }) },
      },
    },
    (request) => listEvents(deps.db, request.query, kindsFor(scopesOf(request.headers))),
  );
};
