import { z } from "zod";
import { optional, uuidInput } from "../../common/input.ts";
import { positiveAmountInput } from "../../common/money/amounts.ts";
import { readWithdrawal } from "../../matchmaking/index.ts";
import {
  phoneInput,
  profileView,
  stakeSource,
  stakeView,
  type WithdrawalView,
  withdrawalInput,
  withdrawalView,
} from "../../matchmaking/messages.ts";
import { matchmakingSettings } from "../../settings/matchmaking.ts";
import { readSettings } from "../../settings/read.ts";
import { openOwnId, placeStake, readProfile, requeue, withdraw } from "../player-actions.ts";
import type { Routes } from "../server/dependencies.ts";
import { keyOptional, keyRequired } from "../server/idempotency.ts";

const tags = ["matchmaking"];
const params = z.object({ phone: z.string().describe("A Ugandan mobile number, in any usual spelling.") });

export const playerRoutes: Routes = async (app, { deps }) => {
  // A bad setting stops the server from starting, instead of failing each request.
  readSettings(deps.env, { matchmaking: matchmakingSettings });

  app.get(
    "/player/:phone",
    { schema: { summary: "A player's balances and next action", tags, params, response: { 200: profileView } } },
    (request) => readProfile(deps, request.params.phone),
  );

  app.post(
    "/player/:phone/stake",
    {
      schema: {
        summary: "Place a stake",
        tags,
        params,
        headers: keyRequired,
        body: z.strictObject({ amount: positiveAmountInput, source: optional(stakeSource) }),
        response: { 200: stakeView },
      },
    },
    ({ params, body, headers }) => placeStake(deps, { ...params, ...body, key: headers["idempotency-key"] }),
  );

  app.post(
    "/player/:phone/requeue",
    {
      schema: {
        summary: "Stake credit, with no fee. With no amount it is the pending stake",
        tags,
        params,
        headers: keyOptional,
        body: z.strictObject({ amount: optional(positiveAmountInput) }),
        response: { 200: stakeView },
      },
    },
    ({ params, body, headers }) => requeue(deps, { ...params, ...body, key: headers["idempotency-key"] }),
  );

  app.post(
    "/player/:phone/withdraw",
    {
      schema: {
        summary: "Pay winnings out to the player's own number",
        tags,
        params,
        headers: keyRequired,
        body: z.strictObject({ amount: positiveAmountInput, source: optional(z.literal("winnings")) }),
        response: { 200: withdrawalView },
      },
    },
    ({ params, body, headers }) => withdraw(deps, { ...params, amount: body.amount, key: headers["idempotency-key"] }),
  );

  const body = withdrawalInput.omit({ encryptedPhone: true }).extend({ phone: phoneInput });
  const opening = { summary: "Withdraw winnings under your own id", tags, response: { 200: withdrawalView } };
  app.post("/withdrawals", { schema: { ...opening, body } }, ({ body }) =>
    openOwnId<WithdrawalView>(deps, { type: "withdrawal", id: body.withdrawalId }, body),
  );

  app.get(
    "/withdrawals/:id",
    {
      schema: { summary: "A withdrawal", tags, params: z.object({ id: uuidInput }), response: { 200: withdrawalView } },
    },
    (request) => readWithdrawal(deps.db, request.params.id),
  );
};
