import { setImmediate as nextStep } from "node:timers/promises";
import { Cell } from "@ton/core";
import { type BlockRunner, createBlockRunner, type Delivery, type RunnerDependencies } from "./block-runner.ts";
import { runJettonSend, runLock, runSeizure } from "./jettons/orders.ts";
import { runSend } from "./senders.ts";
import type { Block, BlockContents, QueueItem } from "./store.ts";

function runItem(block: BlockRunner, item: QueueItem): Promise<Delivery[]> {
  switch (item.kind) {
    case "message":
      return block.run({ message: Cell.fromBase64(item.boc), traceId: item.traceId });
    case "send":
      return runSend(block, item);
    case "jettonSend":
      return runJettonSend(block, item);
    case "jettonLock":
      return runLock(block, item);
    case "jettonSeizure":
      return runSeizure(block, item);
  }
}

/** Runs everything that waits in the queue. It writes nothing, so a block is stored whole or not at all. */
export async function buildBlock(
  block: Block,
  deps: RunnerDependencies & { onError(error: unknown): void },
): Promise<BlockContents> {
  const runner = createBlockRunner(block, deps);
  const contents: BlockContents = { transactions: runner.transactions, takenUpToId: 0, queued: [] };
  for (const item of deps.store.queue()) {
    try {
      for (const { message, traceId } of await runItem(runner, item)) {
        contents.queued.push({ kind: "message", boc: message.toBoc().toString("base64"), traceId });
      }
    } catch (error) {
      // One message that the emulator or the library cannot handle must not stop the chain for good.
      deps.onError(error);
    }
    contents.takenUpToId = item.id;
    // The emulator blocks the thread; requests are answered between its runs.
    await nextStep();
  }
  return contents;
}
