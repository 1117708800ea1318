import { z } from "zod";
import { ensurePlayer } from "../matchmaking/player-actions.ts";
import { parsePhone } from "../momo/phone.ts";
import { playSettings } from "../settings/play.ts";
import { readSettings } from "../settings/read.ts";
import type { Routes } from "./dependencies.ts";
import { issuePlayToken } from "./play-token.ts";

export const playLinkRoutes: Routes = async (app, { deps }) => {
  const { play } = readSettings(deps.env, { play: playSettings });
  const schema = {
    summary: "Make a short-lived link that opens the player page for this player alone",
    tags: ["matchmaking"],
    params: z.object({ phone: z.string() }),
    body: z.strictObject({}),
    response: { 200: z.object({ url: z.string(), expiresAt: z.iso.datetime() }) },
  };

  app.post("/player/:phone/link", { schema }, async (request) => {
    const { token, expiresAt } = issuePlayToken(play, await ensurePlayer(deps.db, parsePhone(request.params.phone)));
    const base = play.publicUrl ?? `${request.protocol}://${request.host}`;
    // A browser sends no fragment, so the token stays out of proxies' logs and of Referer headers.
    return { url: `${base}/play#${token}`, expiresAt: expiresAt.toISOString() };
  });
};
