import { z } from "zod";
import { uuidInput } from "../../common/input.ts";
import { promptStatusCheck } from "../../matchmaking/index.ts";
import { referenceInAirtelCallback } from "../../rails/mobile-money/providers.ts";
import type { Routes } from "../server/dependencies.ts";

const mtnCallbackRoutes: Routes = async (app, { deps }) => {
  // A callback has no signature, so its body is never read, whatever it claims to be.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", (_request, _body, done) => done(null));
  app.addHook("onRequest", async (request) => {
    delete request.headers["content-type"];
  });

  app.route({
    method: ["PUT", "POST"],
    url: "/momo/callback/:reference",
    schema: {
      summary: "MTN's callback. It only prompts a status check",
      tags: ["matchmaking"],
      params: z.object({ reference: uuidInput }),
      response: { 200: z.object({}) },
    },
    // The answer is the same for every reference, so it tells nobody which ones exist.
    async handler({ params }) {
      await promptStatusCheck(deps.db, params.reference);
      return {};
    },
  });
};

const airtelCallbackRoutes: Routes = async (app, { deps }) => {
  // Airtel has one URL for all payments, so the id is in the body, under whatever content type.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "string" }, (_request, text, done) => done(null, text));
  app.addHook("onRequest", async (request) => {
    delete request.headers["content-type"];
  });

  const summary = "Airtel's callback. The id in its body only prompts a status check";
  const schema = { summary, tags: ["matchmaking"], response: { 200: z.object({}) } };
  app.post("/airtel/callback", { schema }, async ({ body }) => {
    const reference = referenceInAirtelCallback(String(body));
    if (reference) await promptStatusCheck(deps.db, reference);
    return {};
  });
};

export const momoCallbackRoutes: Routes = async (app, { deps }) => {
  await app.register(mtnCallbackRoutes, { deps });
  await app.register(airtelCallbackRoutes, { deps });
};
