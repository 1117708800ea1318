import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { optional, uuidInput } from "../../common/input.ts";
import { previewJettonReturn } from "../../oversight/reports/treasury.ts";
import { previewView } from "../../oversight/reports/views.ts";
import { createTonCenter } from "../../rails/ton/index.ts";
import { memoInput } from "../../rails/ton/memo.ts";
import {
  friendlyAddress,
  jettonAmountInput,
  parseAddress,
  parseRecipient,
  tonIsNotSetUp,
} from "../../rails/ton/rules/index.ts";
import { tonSettings } from "../../settings/groups.ts";
import { ifTon } from "../../settings/rails.ts";
import { readSettings } from "../../settings/read.ts";
import { listOtherJettons, walletOfDeal } from "../../treasury/other-jettons/holdings.ts";
import {
  type JettonReturn,
  jettonReturn,
  listJettonReturns,
  orderReturn,
  type ReturnOrder,
} from "../../treasury/other-jettons/returns.ts";
import type { Routes } from "../server/dependencies.ts";
import { keyedOperatorHeaders, operatorOf, reasonInput } from "../server/operator.ts";

const CALL_TIMEOUT_MILLISECONDS = 10_000;

const tags = ["admin deals"];
const params = z.object({ id: uuidInput });

const holding = jettonReturn
  .pick({ master: true, symbol: true, decimals: true, amount: true })
  .extend({ wallet: z.string().describe("The contract that holds it for the deal") });

const listSchema = {
  summary: "List the jettons in a deal's wallet that Holdfast does not watch",
  tags,
  params,
  response: {
    200: z.object({
      items: z.array(holding).describe("What TON Center shows in the wallet now"),
      nextCursor: z.null().describe("Always null: the list has one page"),
      returns: z.array(jettonReturn).describe("The last 100 that were ordered, newest first"),
    }),
  },
};

const body = z.strictObject({
  master: z.string().describe("The address of the jetton's master"),
  address: optional(z.string()).describe("Where it goes. Without it, to its sender, if it had only one"),
  memo: memoInput,
  amount: optional(jettonAmountInput.refine((amount) => amount > 0n, "must be more than zero")).describe(
    "In the jetton's smallest unit. Without it, all that the wallet holds",
  ),
  reason: optional(reasonInput),
});

const returnSchema = {
  summary: "Send back a jetton that Holdfast does not watch",
  tags,
  params,
  headers: keyedOperatorHeaders,
  body,
  response: { 200: jettonReturn },
};

const previewSchema = {
  summary: "Preview a jetton's return",
  tags: ["console"],
  params,
  body,
  response: { 200: previewView },
};

export const jettonRoutes: Routes = async (app, { deps: { db, env } }) => {
  const { ton } = readSettings(env, { ton: ifTon(env, tonSettings) });
  const network = ton?.network ?? "mainnet";
  const chain = ton && createTonCenter({ ...ton.tonCenter, callTimeoutMilliseconds: CALL_TIMEOUT_MILLISECONDS });

  function dependencies() {
    if (!chain) throw tonIsNotSetUp();
    return { db, chain };
  }

  function orderOf(dealId: string, { address, memo, amount, ...given }: z.output<typeof body>): ReturnOrder {
    const master = parseAddress(given.master, network, "master");
    if (address !== undefined) {
      return { dealId, master, amount, ...parseRecipient({ address, memo }, network, undefined, master) };
    }
    if (memo) throw new HoldfastError("INVALID_INPUT", "memo: needs address");
    return { dealId, master, amount };
  }

  const shown = (row: JettonReturn) => ({ ...row, address: friendlyAddress(row.address, network) });

  app.get("/deals/:id/jettons", { schema: listSchema }, async ({ params }) => ({
    items: await listOtherJettons(dependencies(), await walletOfDeal(db, params.id)),
    nextCursor: null,
    returns: (await listJettonReturns(db, params.id)).map(shown),
  }));

  app.post("/deals/:id/jettons/return", { schema: returnSchema }, async ({ params, headers, body }) => {
    const authority = { key: headers["idempotency-key"], actor: operatorOf(headers), reason: body.reason };
    return shown(await orderReturn(dependencies(), { ...orderOf(params.id, body), ...authority }));
  });

  app.post("/console/preview/deals/:id/jettons/return", { schema: previewSchema }, ({ params, body }) =>
    previewJettonReturn(dependencies(), orderOf(params.id, body), network),
  );
};
