import { z } from "zod";
import { uuidInput } from "../../common/input.ts";
import { pageOutput } from "../../common/paging.ts";
import { listStakes, readStake, stakeFilter } from "../../matchmaking/index.ts";
import { phoneInput, reasonInput, type StakeView, stakeInput, stakeView } from "../../matchmaking/messages.ts";
import { cancelStake, openOwnId } from "../player-actions.ts";
import type { Routes } from "../server/dependencies.ts";
import { keyOptional } from "../server/idempotency.ts";
import { callAsOperator, operatorCommandHeaders, operatorOf } from "../server/operator.ts";

const entry = { tags: ["matchmaking"], params: z.object({ id: uuidInput }), response: { 200: stakeView } };
const command = { ...entry, headers: keyOptional, body: reasonInput };

const readRoute: Routes = async (app, { deps }) => {
  app.get("/queue/:id", { schema: { ...entry, summary: "A queue entry" } }, ({ params }) =>
    readStake(deps.db, params.id),
  );
};

export const queueRoutes: Routes = async (app, { deps }) => {
  await app.register(readRoute, { deps });
  const body = stakeInput.omit({ encryptedPhone: true }).extend({ phone: phoneInput });
  const opening = { summary: "Place a stake under your own id", tags: entry.tags, response: entry.response };
  app.post("/queue", { schema: { ...opening, body } }, ({ body }) =>
    openOwnId<StakeView>(deps, { type: "stake", id: body.queueId }, body),
  );
  app.post(
    "/queue/:id/cancel",
    { schema: { ...command, summary: "Stop paying or leave the queue" } },
    ({ params, body, headers }) => cancelStake(deps, params.id, { ...body, key: headers["idempotency-key"] }),
  );
};

export const adminQueueRoutes: Routes = async (app, { deps }) => {
  await app.register(readRoute, { deps });
  const response = { 200: pageOutput(stakeView) };
  app.get(
    "/queue",
    { schema: { summary: "Queue entries, newest first", tags: entry.tags, querystring: stakeFilter, response } },
    ({ query }) => listStakes(deps.db, query),
  );

  app.post(
    "/queue/:id/credit",
    {
      schema: {
        ...command,
        headers: operatorCommandHeaders,
        summary: "Turn a queued or expired entry into credit, once",
      },
    },
    async ({ params: { id }, body, headers }) => {
      await readStake(deps.db, id);
      const argument = { ...body, operatorId: operatorOf(headers).id };
      return callAsOperator(deps, headers, { type: "stake", id }, { name: "credit", argument });
    },
  );
};
