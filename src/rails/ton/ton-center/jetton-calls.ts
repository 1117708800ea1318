import { Cell } from "@ton/core";
import { z } from "zod";
import type { JettonHolding } from "../rules/chain.ts";
import { UnreadableReplyError } from "./error.ts";
import { digits, rawAddress, read } from "./replies.ts";
import type { Transport } from "./transport.ts";

const PAGE_ROWS = 1000;
const MAX_PAGES = 10;
const MAX_LABEL_CHARACTERS = 60;

const holdingsReply = z.object({
  jetton_wallets: z.array(z.object({ address: rawAddress, owner: rawAddress, jetton: rawAddress, balance: digits })),
  metadata: z.record(z.string(), z.unknown()).nullish(),
});

/** A jetton's maker writes these, so one that cannot be used is left out. */
const label = z
  .string()
  .transform((text) => text.replace(/\p{C}/gu, "").slice(0, MAX_LABEL_CHARACTERS).toWellFormed())
  .nullable()
  .catch(null);
const decimals = z
  .string()
  .regex(/^\d{1,2}$/)
  .transform(Number)
  .nullable()
  .catch(null);
const masterMetadata = z.object({
  token_info: z.array(z.object({ symbol: label, extra: z.object({ decimals }).nullable().catch(null) })),
});

export async function jettonHoldings(transport: Transport, owner: string): Promise<JettonHolding[]> {
  const byWallet = new Map<string, JettonHolding>();
  for (let page = 0; page < MAX_PAGES; page++) {
    const query = { owner_address: owner, exclude_zero_balance: "true", limit: PAGE_ROWS, offset: page * PAGE_ROWS };
    const reply = await transport.get("jetton/wallets", Object.entries(query));
    const { jetton_wallets: rows, metadata } = read(holdingsReply, "list of jetton wallets", reply);
    for (const row of rows) {
      // TON Center ignores a filter that it does not know.
      if (row.owner.toLowerCase() !== owner) {
        throw new UnreadableReplyError(`TON Center gave other jetton wallets than those of ${owner}`);
      }
      const [info] = masterMetadata.safeParse(metadata?.[row.jetton]).data?.token_info ?? [];
      const wallet = row.address.toLowerCase();
      const claims = { symbol: info?.symbol ?? null, decimals: info?.extra?.decimals ?? null };
      byWallet.set(wallet, { master: row.jetton.toLowerCase(), wallet, amount: BigInt(row.balance), ...claims });
    }
    if (rows.length < PAGE_ROWS) break;
  }
  return [...byWallet.values()].filter(({ amount }) => amount > 0n);
}

const getMethodReply = z.object({
  exit_code: z.int(),
  stack: z.array(z.object({ type: z.string(), value: z.unknown().optional() })).nullish(),
});

export async function runGetMethod(transport: Transport, address: string, method: string, slices: readonly Cell[]) {
  const stack = slices.map((cell) => ({ type: "slice", value: cell.toBoc().toString("base64") }));
  const reply = await transport.post("runGetMethod", { address, method, stack });
  const result = read(getMethodReply, `result of ${method}`, reply);
  if (result.exit_code !== 0 && result.exit_code !== 1) return null;
  try {
    return (result.stack ?? []).map(({ type, value }) =>
      type === "cell" || type === "slice" ? Cell.fromBase64(String(value)) : null,
    );
  } catch {
    throw new UnreadableReplyError(`TON Center sent an unreadable cell in the result of ${method}`);
  }
}
