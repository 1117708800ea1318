import { z } from "zod";
import { parsePhone } from "../../rails/mobile-money/phone.ts";
import { playSettings } from "../../settings/play.ts";
import { readSettings } from "../../settings/read.ts";
import { linkMaker } from "../pages/links.ts";
import { issuePlayToken } from "../pages/play-token.ts";
import { ensurePlayer } from "../player-actions.ts";
import type { Routes } from "../server/dependencies.ts";

export const playLinkRoutes: Routes = async (app, { deps }) => {
  const { play } = readSettings(deps.env, { play: playSettings });
  const linkTo = linkMaker(deps.env);
  const schema = {
    summary: "Make a short-lived link that opens the player page for this player alone",
    tags: ["matchmaking"],
    params: z.object({ phone: z.string() }),
    body: z.strictObject({}),
    response: { 200: z.object({ url: z.string(), expiresAt: z.iso.datetime() }) },
  };

  app.post("/player/:phone/link", { schema }, async (request) => {
    const { token, expiresAt } = issuePlayToken(play, await ensurePlayer(deps.db, parsePhone(request.params.phone)));
    return { url: linkTo(request, "/play", token), expiresAt: expiresAt.toISOString() };
  });
};
