import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { optional, uuidInput } from "../../common/input.ts";
import { positiveAmountInput } from "../../common/money/amounts.ts";
import { found, readStake } from "../../matchmaking/index.ts";
import type { SessionView } from "../../matchmaking/messages.ts";
import { maskPhone, parsePhone } from "../../rails/mobile-money/phone.ts";
import { matchmakingSettings } from "../../settings/matchmaking.ts";
import { playSettings } from "../../settings/play.ts";
import { readSettings } from "../../settings/read.ts";
import { type PlayState, playState } from "../../web/play/state.ts";
import * as actions from "../player-actions.ts";
import type { Routes } from "../server/dependencies.ts";
import { keyRequired } from "../server/idempotency.ts";
import { countPerMinute, TooManyRequests } from "../server/minute-counts.ts";
import { invalidLink, issuePlayToken, verifyPlayToken } from "./play-token.ts";
import { servePage } from "./serve.ts";

type Player = { playerId: string; phone: string };
type Action = (player: Player & { key: string; afresh: true }) => Promise<unknown>;

const REQUESTS_PER_MINUTE = 20;

const amountBody = z.strictObject({ amount: positiveAmountInput });
const stakeBody = amountBody.extend({ source: optional(z.enum(["deposit", "winnings"])) });
const hide = true;
const givesState = { hide, response: { 200: playState } };
const keyed = { ...givesState, headers: keyRequired };

function gameLink(gameUrl: string | undefined, { sessionId, outcome }: SessionView, playerId: string): string | null {
  if (!gameUrl || outcome !== null) return null;
  const url = new URL(gameUrl);
  url.searchParams.set("sessionId", sessionId);
  url.searchParams.set("playerId", playerId);
  return url.href;
}

/** The page's own calls. The token of a signed link opens them, and says whom they concern. */
const pageCalls: Routes = async (app, { deps }) => {
  const { play, matchmaking } = readSettings(deps.env, { play: playSettings, matchmaking: matchmakingSettings });
  const { anyPhone } = play;
  const terms = {
    fee: `${matchmaking.fee}`,
    taxBps: matchmaking.terms.taxBps,
    minStake: `${matchmaking.minStake}`,
    minWithdrawal: `${matchmaking.minWithdrawal}`,
    maxPayment: `${matchmaking.maxPayment}`,
  };

  async function playerOf({ headers }: FastifyRequest): Promise<Player> {
    const playerId = verifyPlayToken(play, headers.authorization?.replace(/^Bearer +/i, "") ?? "");
    const phone = await actions.msisdnOf(deps.db, playerId);
    if (!phone) throw invalidLink();
    return { playerId, phone };
  }

  async function stateOf({ playerId, phone }: Player): Promise<PlayState> {
    // In this order, the balances are never older than the news about them.
    const { stake, session, withdrawal } = await actions.readLatest(deps.db, playerId);
    const profile = await actions.readProfile(deps, phone);
    return {
      now: new Date().toISOString(),
      maskedPhone: maskPhone(phone),
      anyPhone,
      terms,
      profile,
      // The reason for a cancellation may be an operator's own words.
      stake: stake && { ...stake, reason: stake.status === "payment_failed" ? stake.reason : null },
      match: session && {
        ...session,
        won: session.winnerId === playerId,
        gameUrl: gameLink(play.gameUrl, session, playerId),
      },
      withdrawal,
    };
  }

  /** The prefix keeps a player from using up a key that the backend will choose. The page's key outlasts a refusal. */
  async function act(request: FastifyRequest, action: Action) {
    const player = await playerOf(request);
    await action({ ...player, key: `play:${request.headers["idempotency-key"]}`, afresh: true });
    return stateOf(player);
  }

  const requests = countPerMinute(REQUESTS_PER_MINUTE);

  /** Each stake, even one cancelled at once, uses the provider's status calls, on which all players' payments wait. */
  function actRationed(request: FastifyRequest, reply: FastifyReply, action: Action) {
    return act(request, (player) => {
      const waitSeconds = requests.waitSeconds(player.playerId);
      if (waitSeconds > 0) {
        reply.header("retry-after", waitSeconds);
        const rule = `You have made ${REQUESTS_PER_MINUTE} requests within a minute`;
        throw new TooManyRequests(`${rule}. Try again in ${waitSeconds} s.`);
      }
      requests.add(player.playerId);
      return action(player);
    });
  }

  app.addHook("onRequest", async (_, reply) => void reply.header("cache-control", "no-store"));

  app.get("/state", { schema: givesState }, async (request) => stateOf(await playerOf(request)));

  app.post("/stake", { schema: { ...keyed, body: stakeBody } }, (request, reply) =>
    actRationed(request, reply, (player) => actions.placeStake(deps, { ...request.body, ...player })),
  );

  app.post("/requeue", { schema: { ...keyed, body: amountBody } }, (request, reply) =>
    actRationed(request, reply, (player) => actions.requeue(deps, { ...request.body, ...player })),
  );

  app.post("/withdraw", { schema: { ...keyed, body: amountBody } }, (request, reply) =>
    actRationed(request, reply, (player) => actions.withdraw(deps, { ...request.body, ...player })),
  );

  app.post("/cancel", { schema: { ...keyed, body: z.strictObject({ queueId: uuidInput }) } }, (request) =>
    act(request, async ({ playerId, key }) => {
      const { queueId } = request.body;
      // Another player's entry looks like one that does not exist.
      found((await readStake(deps.db, queueId)).playerId === playerId, `queue entry ${queueId}`);
      await actions.cancelStake(deps, queueId, { key });
    }),
  );

  app.get("/sign-in", { schema: { hide } }, async () => ({ anyPhone }));

  app.post("/sign-in", { schema: { hide, body: z.strictObject({ phone: z.string() }) } }, async ({ body }) => {
    if (!anyPhone) throw new HoldfastError("FORBIDDEN", "This page opens only from a signed link.");
    return issuePlayToken(play, await actions.ensurePlayer(deps.db, parsePhone(body.phone)));
  });
};

export const playRoutes: Routes = async (app, { deps }) => {
  servePage(app, { path: "/play", folder: "play" });
  await app.register(pageCalls, { prefix: "/play/api", deps });
};
