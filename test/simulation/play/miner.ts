import { setTimeout as sleep } from "node:timers/promises";
import type { SandboxClient, SandboxJettonSend, SandboxSend } from "../../../src/dev/ton/client.ts";
import type { Network } from "../faults/network.ts";

const BLOCK_MILLISECONDS = 300;
/** A jump expires every message that is on its way, so others need time to land between two. */
const BLOCKS_BETWEEN_JUMPS = 10;

/** Makes every block, so it knows the order and the time of each deposit without asking Holdfast. */
export function startMiner(chain: SandboxClient, network: Network, signal: AbortSignal) {
  let sends: (SandboxSend | SandboxJettonSend)[] = [];
  let block = Promise.withResolvers<Date>();
  let extraBlocks = 0;
  const hooks = new Map<string, (seqno: number) => Promise<unknown>>();
  const miner = {
    /** Until then the chain's clock is the host's. */
    mayJump: false,
    nextBlock: () => block.promise,
    /** The next block is followed at once by this many more. */
    hurry(count: number) {
      extraBlocks = count;
      return block.promise;
    },
    /** Runs just before the block in which coins arrive at this wallet is made. */
    beforeBlockOf: (wallet: string, hook: (seqno: number) => Promise<unknown>) => void hooks.set(wallet, hook),
    /** Gives the time of the block in which the coins arrived. */
    send(send: SandboxSend | SandboxJettonSend) {
      sends.push(send);
      return block.promise;
    },
  };

  async function mine() {
    for (let sinceJump = 0, seconds = 0; !signal.aborted; await sleep(BLOCK_MILLISECONDS)) {
      const [taken, mined, count] = [sends, block, 1 + extraBlocks];
      [sends, block, extraBlocks] = [[], Promise.withResolvers(), 0];
      for (const send of taken) {
        await hooks.get(send.to)?.((await chain.stats()).head + 1);
        hooks.delete(send.to);
        await ("amount" in send ? chain.sendJetton(send) : chain.send(send));
      }
      const jumps = ++sinceJump > BLOCKS_BETWEEN_JUMPS && miner.mayJump && network.awaitedExpiry >= seconds;
      if (jumps) sinceJump = 0;
      const { time } = await chain.mine(count, jumps ? network.awaitedExpiry + 1 - seconds : 0);
      seconds = time.getTime() / 1000;
      mined.resolve(time);
    }
  }
  return Object.assign(miner, { stopped: mine() });
}
