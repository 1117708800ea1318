import { Address, Cell, type TupleItem } from "@ton/core";
import { z } from "zod";
import { activeState, loadState } from "../emulator.ts";
import { CLAIMS, localJetton, USDT } from "../jettons/contracts.ts";
import { readJettonWallet } from "../jettons/issuer-powers.ts";
import type { LocalChain } from "../local-chain.ts";
import { cellBoc, summaryJson } from "./account-json.ts";
import { checkListing } from "./listings.ts";
import { ApiError, jettonWalletsQuery, oneAddress, parseQuery } from "./queries.ts";

export function listJettonWallets(chain: LocalChain, query: unknown) {
  const { limit, offset, ...filter } = parseQuery(jettonWalletsQuery, query);
  checkListing(chain, limit, undefined);
  const seqno = chain.indexedSeqno();
  const rows = chain.store.jettonWalletsOf(filter.owner_address).flatMap((address) => {
    const state = loadState(chain.store.state(address, seqno, chain.settings.lostBlocks));
    const wallet = readJettonWallet(state);
    if (!wallet || (filter.exclude_zero_balance && wallet.amount === 0n)) return [];
    if (filter.jetton_address && !filter.jetton_address.includes(wallet.master)) return [];
    const { code_hash, data_hash } = summaryJson(state);
    return {
      address: address.toUpperCase(),
      balance: String(wallet.amount),
      owner: wallet.owner.toUpperCase(),
      jetton: wallet.master.toUpperCase(),
      last_transaction_lt: String(state.lastTransactionLt),
      code_hash,
      data_hash,
    };
  });
  const page = rows.slice(offset, offset + limit);
  const info = { valid: true, type: "jetton_masters", symbol: CLAIMS.symbol, extra: { decimals: CLAIMS.decimals } };
  const metadata = Object.fromEntries(page.map(({ jetton }) => [jetton, { is_indexed: true, token_info: [info] }]));
  return { jetton_wallets: page, metadata };
}

const getMethodBody = z.object({
  address: oneAddress,
  method: z.string(),
  stack: z.array(z.object({ type: z.enum(["num", "cell", "slice"]), value: z.string() })).default([]),
});

/** What a liteserver gives for an account with no code. */
const NO_CONTRACT = { gas_used: 0, exit_code: -13, stack: [] };

function readEntry({ type, value }: z.output<typeof getMethodBody>["stack"][number]): TupleItem {
  try {
    return type === "num" ? { type: "int", value: BigInt(value) } : { type, cell: Cell.fromBase64(value) };
  } catch {
    throw new ApiError(422, `failed to read a ${type} on the stack`);
  }
}

function entryJson(item: TupleItem) {
  if (item.type === "int") {
    return {
      type: "num",
      value: item.value < 0n ? `-0x${(-item.value).toString(16)}` : `0x${item.value.toString(16)}`,
    };
  }
  return "cell" in item ? { type: "cell", value: cellBoc(item.cell) } : { type: "list", value: [] };
}

export async function runGetMethod(chain: LocalChain, body: unknown) {
  const { address, method, stack } = parseQuery(getMethodBody, body ?? {});
  const usdt = localJetton(USDT);
  // USDT's master answers from the first block on, although only its first mint deploys it.
  const { code, data } =
    activeState(loadState(chain.store.state(address))) ?? (address === usdt.master ? usdt.init : {});
  if (!code || !data) return NO_CONTRACT;
  const call = { address: Address.parseRaw(address), code, data, method, stack: stack.map(readEntry) };
  const result = await chain.callGetMethod(call);
  return { gas_used: result.gasUsed, exit_code: result.exitCode, stack: result.stack.map(entryJson) };
}
