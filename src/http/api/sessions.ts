import { z } from "zod";
import { uuidInput } from "../../common/input.ts";
import { pageOutput } from "../../common/paging.ts";
import { listSessions, readSession, sessionFilter } from "../../matchmaking/index.ts";
import { reasonInput, resultInput, type SessionView, sessionView } from "../../matchmaking/messages.ts";
import { sendCommand } from "../calls.ts";
import type { Routes } from "../server/dependencies.ts";
import { keyOptional } from "../server/idempotency.ts";
import { callAsOperator, operatorCommandHeaders, operatorOf } from "../server/operator.ts";

const session = { tags: ["matchmaking"], params: z.object({ id: uuidInput }), response: { 200: sessionView } };

const commands = [
  { path: "start", name: "start", input: reasonInput, summary: "Say that the game has begun" },
  { path: "result", name: "reportResult", input: resultInput, summary: "Report the result, and settle the pot" },
] as const;

const readRoute: Routes = async (app, { deps }) => {
  app.get("/sessions/:id", { schema: { ...session, summary: "A session, with its events" } }, ({ params }) =>
    readSession(deps.db, params.id),
  );
};

export const sessionRoutes: Routes = async (app, { deps }) => {
  await app.register(readRoute, { deps });
  for (const { path, name, input, summary } of commands) {
    app.post(
      `/sessions/:id/${path}`,
      { schema: { ...session, summary, headers: keyOptional, body: input } },
      async ({ params: { id }, body, headers }) => {
        await readSession(deps.db, id);
        const command = { name, argument: body, key: headers["idempotency-key"] };
        return sendCommand<SessionView>(deps, { type: "matchSession", id }, command);
      },
    );
  }
};

export const adminSessionRoutes: Routes = async (app, { deps }) => {
  await app.register(readRoute, { deps });
  const response = { 200: pageOutput(sessionView) };
  app.get(
    "/sessions",
    { schema: { summary: "Sessions, newest first", tags: session.tags, querystring: sessionFilter, response } },
    ({ query }) => listSessions(deps.db, query),
  );

  const summary = "Decide or cancel a session for which the game has reported no result";
  app.post(
    "/sessions/:id/result",
    { schema: { ...session, summary, headers: operatorCommandHeaders, body: resultInput } },
    async ({ params: { id }, body, headers }) => {
      await readSession(deps.db, id);
      const argument = { ...body, operatorId: operatorOf(headers).id };
      const command = { name: "reportResult", argument };
      return callAsOperator<SessionView>(deps, headers, { type: "matchSession", id }, command);
    },
  );
};
