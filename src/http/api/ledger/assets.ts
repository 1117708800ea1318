import { z } from "zod";
import { pageOutput } from "../../../common/paging.ts";
import { assetInput, assetView, listInput, newAssetInput } from "../../../ledger/api/index.ts";
import { described, type LedgerRoutes } from "./accounts.ts";

/** Served under both tokens. */
export const assetListRoutes: LedgerRoutes = async (app, { ledger }) => {
  app.get(
    "/assets",
    { schema: { ...described("List the declared assets, by id", pageOutput(assetView)), querystring: listInput } },
    ({ query }) => ledger.listAssets(query),
  );
};

export const assetRoutes: LedgerRoutes = async (app, { ledger }) => {
  app.post(
    "/assets",
    { schema: { ...described("Declare an asset's decimals, once", assetView), body: newAssetInput } },
    ({ body }) => ledger.createAsset(body),
  );
  app.get(
    "/assets/:id",
    { schema: { ...described("Read a declared asset", assetView), params: z.object({ id: assetInput }) } },
    ({ params }) => ledger.getAsset(params.id),
  );
};
