import { z } from "zod";
import { pageInput } from "../../common/paging.ts";
import { eventView, listEvents } from "../../runtime/outbox/feed.ts";
import type { Routes } from "../server/dependencies.ts";

export const eventRoutes: Routes = async (app, { deps }) => {
  app.get(
    "/events",
    {
      schema: {
        summary: "List notices and alerts after a cursor, oldest first",
        description: "`nextCursor` is never null: keep it and ask again. No items means that you have caught up.",
        tags: ["events"],
        querystring: pageInput,
        response: { 200: z.object({ items: z.array(eventView), nextCursor: z.string() }) },
      },
    },
    (request) => listEvents(deps.db, request.query),
  );
};
