import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { type Page, toPage } from "../../common/paging.ts";
import { cursorOfId, idOf } from "../api/cursors.ts";
import type { listInput } from "../api/inputs.ts";
import { assetInput } from "../rules/schemas.ts";
import { given, type Session, selectRows } from "../write/session.ts";

/** With more, not even one whole unit would fit in a balance. */
const MAX_DECIMALS = 18;

const decimalsRule = `must be a whole number from 0 to ${MAX_DECIMALS}`;

export const newAssetInput = z.strictObject({
  id: assetInput,
  decimals: z.int(decimalsRule).min(0, decimalsRule).max(MAX_DECIMALS, decimalsRule),
});

export const assetView = z.object({
  id: z.string(),
  decimals: z.number().describe("The decimal places between the smallest unit and the unit that people use"),
});

export type AssetInput = z.output<typeof newAssetInput>;
export type AssetView = z.output<typeof assetView>;

const selectAssets = sql.fragment`SELECT id, decimals FROM ledger_assets`;

export async function readAsset(db: Session, id: string): Promise<AssetView> {
  const [asset] = await selectRows(db, assetView, sql.fragment`${selectAssets} WHERE id = ${id}`);
  if (!asset) throw new HoldfastError("NOT_FOUND", `Asset ${id} has not been declared. Create it with its decimals`);
  return asset;
}

export async function listAssets(db: Session, { cursor, limit }: z.output<typeof listInput>): Promise<Page<AssetView>> {
  const isBeyondCursor = given(cursor, (after) => sql.fragment`id > ${idOf(after)}`);
  const page = sql.fragment`${selectAssets} WHERE ${isBeyondCursor} ORDER BY id LIMIT ${limit + 1}`;
  return toPage(await selectRows(db, assetView, page), limit, (asset) => cursorOfId(asset.id));
}

/** The decimals of every declared asset. */
export async function readDecimals(db: Session): Promise<Map<string, number>> {
  const assets = await selectRows(db, assetView, sql.fragment`${selectAssets} ORDER BY id`);
  return new Map(assets.map(({ id, decimals }) => [id, decimals]));
}

/** The id is the key: the same asset again is no error. */
export async function createAsset(db: Session, { id, decimals }: AssetInput): Promise<AssetView> {
  await db.query(
    sql.unsafe`INSERT INTO ledger_assets (id, decimals) VALUES (${id}, ${decimals}) ON CONFLICT DO NOTHING`,
  );
  const asset = await readAsset(db, id);
  if (asset.decimals === decimals) return asset;
  throw new HoldfastError(
    "IDEMPOTENCY_CONFLICT",
    `Asset ${id} has ${asset.decimals} decimals, and they cannot be changed to ${decimals}. Use a new id`,
  );
}
