import {
  type AccountState,
  type Chain,
  type ChainHead,
  type ChainTransaction,
  GLOBAL_IDS,
  type SkippedRow,
} from "../rules/chain.ts";
import { TonCenterError, UnreadableReplyError, WrongNetworkError } from "./error.ts";
import { indexedThrough, lastBlockBefore } from "./headers.ts";
import { jettonHoldings, runGetMethod } from "./jetton-calls.ts";
import {
  isFinal,
  readAccountRows,
  readBroadcast,
  readHead,
  readSkippedRow,
  readTransaction,
  readTransactionRows,
} from "./replies.ts";
import { createTransport, type Query, type TonCenterOptions, type Transport } from "./transport.ts";

const BLOCK_PAGE_ROWS = 1000;
const MAX_BLOCK_PAGES = 100;
const ACCOUNT_PAGE_ROWS = 250;
/** Keeps the URL under the 8 KiB that proxies commonly allow. */
const ADDRESSES_PER_REQUEST = 100;

function byLt(a: ChainTransaction, b: ChainTransaction): number {
  return Number(a.lt - b.lt);
}

type OnSkipped = (row: SkippedRow) => void;

/** Anyone can put a transaction in a block, so an unusable row is reported and left out. */
function readBlockPage(rows: unknown[], onSkipped?: OnSkipped) {
  const transactions: ChainTransaction[] = [];
  let failure: unknown;
  for (const row of rows) {
    try {
      if (isFinal(row)) {
        transactions.push(readTransaction(row));
        continue;
      }
    } catch (error) {
      failure ??= error;
    }
    const skipped = readSkippedRow(row);
    if (skipped) onSkipped?.(skipped);
  }
  return { transactions, failure };
}

async function blockTransactions(
  transport: Transport,
  seqno: number,
  onSkipped?: OnSkipped,
): Promise<ChainTransaction[] | null> {
  const deadline = transport.deadline();
  const byHash = new Map<string, ChainTransaction>();
  for (let page = 0; page < MAX_BLOCK_PAGES; page++) {
    const query = { seqno, limit: BLOCK_PAGE_ROWS, offset: page * BLOCK_PAGE_ROWS, sort: "asc" };
    let rows: unknown[];
    try {
      rows = readTransactionRows(
        await transport.get("transactionsByMasterchainBlock", Object.entries(query), deadline),
      );
    } catch (error) {
      if (error instanceof TonCenterError && error.status === 404) return null;
      throw error;
    }
    const { transactions, failure } = readBlockPage(rows, onSkipped);
    // A block that begins with nothing readable means that the format has changed.
    if (failure && transactions.length + byHash.size === 0) throw failure;
    for (const transaction of transactions) {
      if (transaction.masterchainSeqno !== seqno) {
        throw new TonCenterError(`TON Center gave block ${transaction.masterchainSeqno} when asked for ${seqno}`);
      }
      byHash.set(transaction.hash, transaction);
    }
    if (rows.length < BLOCK_PAGE_ROWS) return [...byHash.values()].sort(byLt);
  }
  throw new TonCenterError(`TON Center's block ${seqno} did not end after ${MAX_BLOCK_PAGES} pages`);
}

async function accountTransactions(
  transport: Transport,
  account: string,
  afterLt: bigint,
): Promise<ChainTransaction[]> {
  const query = { account, start_lt: String(afterLt + 1n), limit: ACCOUNT_PAGE_ROWS, sort: "asc" };
  const rows = readTransactionRows(await transport.get("transactions", Object.entries(query)));
  const transactions = rows.filter(isFinal).map(readTransaction).sort(byLt);
  // TON Center ignores a parameter that it does not know, and would then list the whole network.
  if (transactions.some((transaction) => transaction.account !== account || transaction.lt <= afterLt)) {
    throw new UnreadableReplyError(`TON Center gave other transactions than those of ${account} after lt ${afterLt}`);
  }
  return transactions;
}

async function transactionByMessage(transport: Transport, hash: string): Promise<ChainTransaction | null> {
  const query = { msg_hash: hash, direction: "in", limit: 1 };
  const rows = readTransactionRows(await transport.get("transactionsByMessage", Object.entries(query)));
  const [transaction] = rows.filter(isFinal).map(readTransaction);
  if (!transaction) return null;
  // With an ignored filter, a stranger's transaction or the sending hop would pass for the proof of a payment.
  if (transaction.inbound?.kind === "internal" && transaction.inbound.hash === hash) return transaction;
  throw new UnreadableReplyError(`TON Center gave another transaction than the one that message ${hash} caused`);
}

async function statesOfBatch(transport: Transport, addresses: string[], withData: boolean): Promise<AccountState[]> {
  const query: Query = addresses.map((address) => ["address", address]);
  const reply = await transport.get("accountStates", [...query, ["include_boc", String(withData)]]);
  const rows = readAccountRows(reply, withData);
  const listed = new Map(rows.map(({ address, state }) => [address, state]));
  const states = addresses.flatMap((address) => listed.get(address) ?? []);
  const unlisted = addresses.filter((address) => !listed.has(address));
  // TON Center leaves out an address that it has never seen.
  if (!listed.has(null)) return [...states, ...unlisted.map((address) => ({ address, balanceNano: 0n, lastLt: 0n }))];

  // A row that names nobody may be any of these. Asking about each half shows whose it is.
  const middle = Math.ceil(unlisted.length / 2);
  for (const half of addresses.length > 1 ? [unlisted.slice(0, middle), unlisted.slice(middle)] : []) {
    if (half.length > 0) states.push(...(await statesOfBatch(transport, half, withData)));
  }
  return states;
}

async function accountStates(
  transport: Transport,
  addresses: readonly string[],
  withData: boolean,
): Promise<Map<string, AccountState>> {
  const distinct = [...new Set(addresses)];
  const states = new Map<string, AccountState>();
  for (let start = 0; start < distinct.length; start += ADDRESSES_PER_REQUEST) {
    for (const state of await statesOfBatch(
      transport,
      distinct.slice(start, start + ADDRESSES_PER_REQUEST),
      withData,
    )) {
      states.set(state.address, state);
    }
  }
  return states;
}

async function head(transport: Transport, { url, network }: TonCenterOptions): Promise<ChainHead> {
  const { globalId, ...last } = readHead(await transport.get("masterchainInfo", []));
  if (network === undefined || globalId === GLOBAL_IDS[network]) return last;
  const [served = "another network"] = Object.entries(GLOBAL_IDS).find(([, id]) => id === globalId) ?? [];
  throw new WrongNetworkError(
    `TON_NETWORK is ${network} (global_id ${GLOBAL_IDS[network]}), but TONCENTER_URL, at ${new URL(url).host}, ` +
      `serves ${served} (global_id ${globalId}). Nothing is stored from it. Correct the one that is wrong.`,
  );
}

/** The chain as TON Center's v3 API shows it. */
export function createTonCenter(options: TonCenterOptions): Chain {
  const transport = createTransport(options);
  let headInFlight: Promise<ChainHead> | undefined;
  return {
    head() {
      headInFlight ??= head(transport, options).finally(() => {
        headInFlight = undefined;
      });
      return headInFlight;
    },
    blockTransactions: (seqno, onSkipped) => blockTransactions(transport, seqno, onSkipped),
    indexedThrough: (first, last) => indexedThrough(transport, first, last),
    lastBlockBefore: (time) => lastBlockBefore(transport, time),
    accountTransactions: (address, afterLt) => accountTransactions(transport, address, afterLt),
    accountStates: (addresses, { withData } = { withData: false }) => accountStates(transport, addresses, withData),
    transactionByMessage: (hash) => transactionByMessage(transport, hash),
    jettonHoldings: (owner) => jettonHoldings(transport, owner),
    runGetMethod: (address, method, slices) => runGetMethod(transport, address, method, slices),
    broadcast: (boc) => transport.post("message", { boc }).then(readBroadcast),
  };
}
