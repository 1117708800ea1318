import { z } from "zod";
import type { SweepResult } from "../../../activities/upkeep.ts";
import { optional, uuidInput } from "../../common/input.ts";
import { amountOutput, positiveAmountInput } from "../../common/money/amounts.ts";
import { dealAssets } from "../../common/money/assets.ts";
import { givenAmount } from "../../common/money/given-amount.ts";
import { pageInput, pageOutput } from "../../common/paging.ts";
import type { Queryable } from "../../db/pool.ts";
import { readUsdt } from "../../rails/ton/index.ts";
import { memoInput } from "../../rails/ton/memo.ts";
import { friendlyAddress, parseRecipient, type TonNetwork, tonIsNotSetUp } from "../../rails/ton/rules/index.ts";
import { tonSettings, wholeNumber } from "../../settings/groups.ts";
import { ifTon } from "../../settings/rails.ts";
import { readSettings } from "../../settings/read.ts";
import { readTreasury } from "../../treasury/funds.ts";
import { awaitSweeps, sweepProgress } from "../../treasury/sweep-progress.ts";
import { listWithdrawals, readWithdrawal, requestWithdrawal, withdrawal } from "../../treasury/withdrawals.ts";
import type { Routes } from "../server/dependencies.ts";
import { keyedOperatorHeaders, operatorHeaders, operatorOf, reasonInput } from "../server/operator.ts";
import { runJob } from "./jobs.ts";

const tags = ["admin treasury"];

const treasurySchema = {
  summary: "Read the treasury",
  tags,
  response: {
    200: z.object({
      address: z.string().describe("The treasury wallet. Coins sent here from outside are booked to the treasury"),
      balanceNano: z.bigint().describe("PLATFORM_TREASURY in the ledger: revenue less gas"),
      walletBalanceNano: z.bigint(),
      withdrawableNano: z.bigint(),
      usdt: z
        .object({
          balance: z.bigint().describe("PLATFORM_TREASURY in the ledger"),
          walletBalance: z.bigint().describe("What the treasury wallet holds on the chain"),
          withdrawable: z.bigint().describe("What can be withdrawn now"),
          locked: z.boolean().describe("The issuer keeps the treasury wallet from sending or receiving it"),
        })
        .optional()
        .describe("The same for USDT, in millionths. Absent until USDT is first enabled"),
    }),
  },
};

const sweepSchema = {
  summary: "Sweep now, and wait for the coins to reach the treasury wallet",
  tags,
  headers: operatorHeaders,
  querystring: z.strictObject({
    waitSeconds: wholeNumber(0, 120)
      .default(20)
      .meta({
        description: "How long to wait for the transfers on the chain, from 0 to 120 seconds. The default is 20.",
        examples: ["20"],
      }),
  }),
  response: {
    200: z.object({
      commissions: z.int().min(0).describe("Commission accounts emptied in the ledger"),
      commissionNano: amountOutput,
      transfers: z.int().min(0).describe("Transfers queued on the chain"),
      transferNano: amountOutput,
      usdt: z
        .object({
          commission: amountOutput.describe("The sum of the commissions in USDT"),
          transferred: amountOutput.describe("The sum of the transfers in USDT"),
        })
        .optional()
        .describe("In millionths; the other sums are TON alone. Absent until USDT is first enabled"),
      ...sweepProgress.shape,
    }),
  },
};

export const withdrawalInput = z.strictObject({
  address: z.string().describe("An address, or a ton://transfer link"),
  memo: memoInput,
  asset: optional(z.enum(dealAssets)).describe("TON by default"),
  amount: optional(positiveAmountInput).describe("In the asset's smallest unit: nanoTON, or millionths of USDT"),
  amountNano: optional(positiveAmountInput).describe("For TON only, in place of amount"),
  reason: optional(reasonInput),
});

export async function withdrawalOf(db: Queryable, body: z.output<typeof withdrawalInput>, network: TonNetwork) {
  const { asset = "TON", reason } = body;
  const master = asset === "USDT" ? (await readUsdt(db))?.master : undefined;
  return { asset, amountNano: givenAmount(body), reason, ...parseRecipient(body, network, undefined, master) };
}

const withdrawSchema = {
  summary: "Pay from the treasury wallet to an outside address",
  tags,
  headers: keyedOperatorHeaders,
  body: withdrawalInput,
  response: { 200: withdrawal },
};

const listSchema = {
  summary: "List platform withdrawals, newest first",
  tags,
  querystring: pageInput,
  response: { 200: pageOutput(withdrawal) },
};

const readSchema = {
  summary: "Read a platform withdrawal",
  tags,
  params: z.object({ id: uuidInput }),
  response: { 200: withdrawal },
};

export const treasuryRoutes: Routes = async (app, { deps }) => {
  const { db } = deps;
  const { ton } = readSettings(deps.env, { ton: ifTon(deps.env, tonSettings) });
  if (!ton) app.addHook("onRequest", () => Promise.reject(tonIsNotSetUp()));
  const network = ton?.network ?? "mainnet";
  const shown = <Row extends { address: string }>(row: Row) => ({
    ...row,
    address: friendlyAddress(row.address, network),
  });

  app.get("/treasury", { schema: treasurySchema }, async () => shown(await readTreasury(db)));

  app.post("/sweep", { schema: sweepSchema }, async ({ headers, query }) => {
    const startedAt = new Date();
    const result = await runJob<SweepResult>(deps, "sweep", headers);
    return { ...result, ...(await awaitSweeps(db, startedAt, query.waitSeconds)) };
  });

  app.post("/treasury/withdrawals", { schema: withdrawSchema }, async ({ headers, body }) => {
    const order = await withdrawalOf(db, body, network);
    const key = headers["idempotency-key"];
    return shown(await requestWithdrawal(db, { ...order, key, actor: operatorOf(headers) }));
  });

  app.get("/treasury/withdrawals", { schema: listSchema }, async ({ query }) => {
    const { items, nextCursor } = await listWithdrawals(db, query);
    return { items: items.map(shown), nextCursor };
  });

  app.get("/treasury/withdrawals/:id", { schema: readSchema }, async ({ params }) =>
    shown(await readWithdrawal(db, params.id)),
  );
};
