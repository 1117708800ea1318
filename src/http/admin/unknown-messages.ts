import { z } from "zod";
import { pageInput, pageOutput } from "../../common/paging.ts";
import { listUnexplained, unknownMessage, writeOff } from "../../rails/ton/index.ts";
import type { Routes } from "../server/dependencies.ts";
import { operatorHeaders, operatorOf, reasonInput } from "../server/operator.ts";

const tags = ["admin controls"];

const listSchema = {
  summary: "Coins that left our wallets by messages that nothing explains yet",
  tags,
  querystring: pageInput,
  response: { 200: pageOutput(unknownMessage) },
};

const writeOffSchema = {
  summary: "Book an unknown message's coins as the treasury's loss, so that its wallet can pay again",
  tags,
  headers: operatorHeaders,
  params: z.object({ txHash: z.string().regex(/^[0-9a-f]{64}$/, "must be 64 lower-case hex digits") }),
  body: z.strictObject({ reason: reasonInput }),
  response: { 200: unknownMessage },
};

export const unknownMessageRoutes: Routes = async (app, { deps: { db } }) => {
  app.get("/unknown_messages", { schema: listSchema }, ({ query }) => listUnexplained(db, query));
  app.post("/unknown_messages/:txHash/write_off", { schema: writeOffSchema }, ({ params, headers, body }) =>
    writeOff(db, params.txHash, { actor: operatorOf(headers), ...body }),
  );
};
