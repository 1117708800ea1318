import {
  beginCell,
  Cell,
  loadShardAccount,
  loadTransaction,
  type ShardAccount,
  storeShardAccount,
  type Transaction,
} from "@ton/core";
import { slimConfig } from "@ton/sandbox/dist/config/slimConfig.js";
import { Executor } from "@ton/sandbox/dist/executor/Executor.js";

/** An account's state is kept as the emulator takes and gives it: a ShardAccount BOC in base64. */
const NO_ACCOUNT = beginCell()
  .store(storeShardAccount({ account: null, lastTransactionHash: 0n, lastTransactionLt: 0n }))
  .endCell()
  .toBoc()
  .toString("base64");

export type Run = { state: string | undefined; message: Cell; timeSeconds: number; lt: bigint };

export type Executed = { transaction: Transaction; before: ShardAccount; after: ShardAccount; state: string };

export type Emulator = (run: Run) => Promise<Executed | { refusal: string }>;

export function loadState(state: string | undefined): ShardAccount {
  return loadShardAccount(Cell.fromBase64(state ?? NO_ACCOUNT).beginParse());
}

/** A v3 wallet's data begins with these two numbers. Any other account has neither. */
export function walletCounters({ account }: ShardAccount): { seqno: number; walletId: number } | undefined {
  const state = account?.storage.state;
  const data = state?.type === "active" ? state.state.data?.beginParse() : undefined;
  return data?.remainingBits === 32 + 32 + 256 ? { seqno: data.loadUint(32), walletId: data.loadUint(32) } : undefined;
}

/** TON's own transaction executor, with mainnet's prices. It keeps no state, so its memory stays flat. */
export async function createEmulator(): Promise<Emulator> {
  const executor = await Executor.create();
  return async ({ state, message, timeSeconds, lt }) => {
    const before = loadState(state);
    const { result } = await executor.runTransaction({
      config: slimConfig,
      libs: null,
      verbosity: "short",
      // The chain forgets an account that it has dropped, and its last transaction with it.
      shardAccount: before.account && state ? state : NO_ACCOUNT,
      message,
      now: timeSeconds,
      lt,
      randomSeed: null,
      ignoreChksig: false,
      debugEnabled: false,
    });
    if (!result.success) {
      return { refusal: result.vmResults ? `${result.error}: exitcode=${result.vmResults.vmExitCode}` : result.error };
    }
    const transaction = loadTransaction(Cell.fromBase64(result.transaction).beginParse());
    return { transaction, before, after: loadState(result.shardAccount), state: result.shardAccount };
  };
}
