import type { Cell } from "@ton/core";
import PQueue from "p-queue";
import { HoldfastError } from "../../common/errors.ts";
import { buildBlock } from "./block-builder.ts";
import { destinationOf } from "./block-runner.ts";
import { createEmulator } from "./emulator.ts";
import { defaultSettings } from "./settings.ts";
import { type Block, openStore, type QueueItem } from "./store.ts";
import { blockStartLt } from "./v3/block-json.ts";

const BLOCK_INTERVAL_MILLISECONDS = 400;
/** A block takes all that waits, and has logical times for this many sends. */
const MAX_QUEUED = 20_000;
const MAX_WAITING_MINERS = 1000;
/** The chain counts seconds in 32 bits; this leaves room for the host's clock to run on. */
const MAX_TIME_SECONDS = Date.UTC(2100, 0) / 1000;

export type LocalChain = Awaited<ReturnType<typeof openLocalChain>>;

function clockSeconds(head: Block, clockOffsetSeconds: number): number {
  return Math.max(head.timeSeconds, Math.floor(Date.now() / 1000) + clockOffsetSeconds);
}

export async function openLocalChain(options: {
  dataDir: string | undefined;
  autoMine: boolean;
  onError(error: unknown): void;
}) {
  const { emulate, callGetMethod } = await createEmulator();
  const store = openStore(options.dataDir);
  const settings = defaultSettings(options.autoMine);
  const miner = new PQueue({ concurrency: 1 });

  async function addBlocks(count: number, advanceSeconds: number): Promise<Block> {
    let head = store.head();
    const lastSeqno = head.seqno + count;
    const clockOffsetSeconds = head.clockOffsetSeconds + advanceSeconds;
    const timeSeconds = clockSeconds(head, head.clockOffsetSeconds) + advanceSeconds;
    if (advanceSeconds > 0 && timeSeconds > MAX_TIME_SECONDS) {
      throw new HoldfastError("INVALID_INPUT", "advanceSeconds: would move the chain's clock past the year 2100");
    }
    while (head.seqno < lastSeqno) {
      head = { seqno: store.queueLength() > 0 ? head.seqno + 1 : lastSeqno, timeSeconds, clockOffsetSeconds };
      store.commitBlock(head, await buildBlock(head, { store, emulate, settings, onError: options.onError }));
    }
    return head;
  }

  const timer = setInterval(() => {
    if (!settings.autoMine || miner.size + miner.pending > 0) return;
    miner.add(() => addBlocks(1, 0)).catch(options.onError);
  }, BLOCK_INTERVAL_MILLISECONDS);

  return {
    store,
    settings,
    callGetMethod,

    /** The newest block that TON Center's routes know of. */
    indexedSeqno(): number {
      const head = store.head();
      let seqno = Math.min(head.seqno - settings.lagBlocks, store.seqnoAt(head.timeSeconds - settings.lagSeconds));
      while (settings.lostBlocks.includes(seqno)) seqno--;
      return Math.max(1, seqno);
    },

    enqueue(item: QueueItem, key?: string): void {
      if (store.queueLength() >= MAX_QUEUED) {
        throw new HoldfastError("LIMIT_EXCEEDED", `${MAX_QUEUED} messages already wait for a block; mine one first`);
      }
      store.enqueue(item, key);
    },

    /** Why the account would not accept this external message now, if it would not. */
    async refusalOf(message: Cell): Promise<string | undefined> {
      const head = store.head();
      const result = await emulate({
        state: store.state(destinationOf(message).toRawString()),
        message,
        timeSeconds: clockSeconds(head, head.clockOffsetSeconds),
        lt: blockStartLt(head.seqno + 1),
      });
      return "refusal" in result ? result.refusal : undefined;
    },

    mine(count: number, advanceSeconds: number): Promise<Block> {
      if (miner.size >= MAX_WAITING_MINERS) {
        throw new HoldfastError("LIMIT_EXCEEDED", `${MAX_WAITING_MINERS} requests for blocks are already waiting`);
      }
      return miner.add(() => addBlocks(count, advanceSeconds));
    },

    /** Resolves once no block is being made. */
    idle: () => miner.onIdle(),

    async close(): Promise<void> {
      clearInterval(timer);
      await miner.onIdle();
      store.close();
    },
  };
}
