import { z } from "zod";
import { uuidInput } from "../../common/input.ts";
import { promptStatusCheck } from "../../matchmaking/index.ts";
import type { Routes } from "../server/dependencies.ts";

export const momoCallbackRoutes: Routes = async (app, { deps }) => {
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
      summary: "The provider's callback. It only prompts a status check",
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
