import { Address, type Cell, type ShardAccount } from "@ton/core";
import { WalletContractV3R2 } from "@ton/ton";
import { walletCounters } from "../emulator.ts";

const V3R2_CODE = WalletContractV3R2.create({ workchain: 0, publicKey: Buffer.alloc(32) }).init.code;

export function hashJson(hash: bigint): string {
  return Buffer.from(hash.toString(16).padStart(64, "0"), "hex").toString("base64");
}

export function addressJson(address: Address): string {
  return address.toRawString().toUpperCase();
}

export function cellHash(cell: Cell): string {
  return cell.hash().toString("base64");
}

export function cellBoc(cell: Cell): string {
  return cell.toBoc().toString("base64");
}

export function summaryJson({ account }: ShardAccount) {
  const state = account?.storage.state;
  const { code, data } = state?.type === "active" ? state.state : {};
  return {
    balance: String(account?.storage.balance.coins ?? 0n),
    status: state?.type ?? "nonexist",
    code,
    data,
    code_hash: code ? cellHash(code) : null,
    data_hash: data ? cellHash(data) : null,
  };
}

function lastTransactionJson({ lastTransactionHash, lastTransactionLt }: ShardAccount) {
  return { last_transaction_hash: hashJson(lastTransactionHash), last_transaction_lt: String(lastTransactionLt) };
}

export function accountJson(raw: string, state: ShardAccount, includeBoc: boolean) {
  const { code, data, code_hash, data_hash, ...summary } = summaryJson(state);
  return {
    address: raw.toUpperCase(),
    ...summary,
    extra_currencies: {},
    ...lastTransactionJson(state),
    ...(code && data && { code_hash, data_hash }),
    ...(code && data && includeBoc && { code_boc: cellBoc(code), data_boc: cellBoc(data) }),
  };
}

export function walletJson(raw: string, state: ShardAccount) {
  const { balance, status, code, code_hash } = summaryJson(state);
  const counters = code?.equals(V3R2_CODE) ? walletCounters(state) : undefined;
  return {
    address: raw.toUpperCase(),
    is_wallet: counters !== undefined,
    ...(counters && { wallet_type: "wallet v3 r2", seqno: counters.seqno, wallet_id: counters.walletId }),
    balance,
    status,
    extra_currencies: {},
    ...(code && { code_hash }),
    ...lastTransactionJson(state),
  };
}

export function addressBookJson(addresses: Iterable<string>) {
  const entry = (raw: string) => ({
    user_friendly: Address.parseRaw(raw).toString({ bounceable: false, testOnly: true }),
    domain: null,
  });
  return Object.fromEntries([...new Set(addresses)].map((raw) => [raw.toUpperCase(), entry(raw)]));
}
