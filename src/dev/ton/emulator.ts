import {
  type Address,
  beginCell,
  Cell,
  loadShardAccount,
  loadTransaction,
  parseTuple,
  type ShardAccount,
  type StateInit,
  storeShardAccount,
  type Transaction,
  type TupleItem,
} from "@ton/core";
import { slimConfig } from "@ton/sandbox/dist/config/slimConfig.js";
import { Executor } from "@ton/sandbox/dist/executor/Executor.js";
import { getSelectorForMethod } from "@ton/sandbox/dist/utils/selector.js";

/** An account's state is kept as the emulator takes and gives it: a ShardAccount BOC in base64. */
function packState(account: ShardAccount): string {
  return beginCell().store(storeShardAccount(account)).endCell().toBoc().toString("base64");
}

const NO_ACCOUNT = packState({ account: null, lastTransactionHash: 0n, lastTransactionLt: 0n });

export type Run = { state: string | undefined; message: Cell; timeSeconds: number; lt: bigint };

export type Executed = { transaction: Transaction; before: ShardAccount; after: ShardAccount; state: string };

export type Emulator = (run: Run) => Promise<Executed | { refusal: string }>;

type GetMethodCall = { address: Address; code: Cell; data: Cell; method: string; stack: TupleItem[] };

export function loadState(state: string | undefined): ShardAccount {
  return loadShardAccount(Cell.fromBase64(state ?? NO_ACCOUNT).beginParse());
}

export function activeState({ account }: ShardAccount): StateInit | undefined {
  const state = account?.storage.state;
  return state?.type === "active" ? state.state : undefined;
}

/** The state of a deployed contract, with other code. */
export function withCode(shard: ShardAccount, code: Cell): string {
  const { account } = shard;
  if (account?.storage.state.type !== "active") return packState(shard);
  const state = { type: "active", state: { ...account.storage.state.state, code } } as const;
  return packState({ ...shard, account: { ...account, storage: { ...account.storage, state } } });
}

/** A v3 wallet's data begins with these two numbers. Any other account has neither. */
export function walletCounters(account: ShardAccount): { seqno: number; walletId: number } | undefined {
  const data = activeState(account)?.data?.beginParse();
  return data?.remainingBits === 32 + 32 + 256 ? { seqno: data.loadUint(32), walletId: data.loadUint(32) } : undefined;
}

/** TON's own transaction executor, with mainnet's prices. It keeps no state, so its memory stays flat. */
export async function createEmulator() {
  const executor = await Executor.create();

  async function callGetMethod({ method, ...call }: GetMethodCall) {
    const { output } = await executor.runGetMethod({
      ...call,
      methodId: getSelectorForMethod(method),
      config: slimConfig,
      verbosity: "short",
      unixTime: Math.floor(Date.now() / 1000),
      balance: 0n,
      randomSeed: Buffer.alloc(32),
      gasLimit: 10_000_000n,
      debugEnabled: false,
    });
    if (!output.success) throw new Error(output.error);
    const stack = parseTuple(Cell.fromBase64(output.stack));
    return { gasUsed: Number(output.gas_used), exitCode: output.vm_exit_code, stack };
  }

  const emulate: Emulator = async ({ state, message, timeSeconds, lt }) => {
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
  return { emulate, callGetMethod };
}
