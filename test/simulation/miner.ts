import { setTimeout as sleep } from "node:timers/promises";
import type { SandboxClient, SandboxSend } from "../../src/dev/ton/client.ts";
import type { Network } from "./network-faults.ts";

const BLOCK_MILLISECONDS = 300;
const MESSAGE_LIFETIME_SECONDS = 120;
/** A jump expires every message that is on its way, so others need time to land between two. */
const BLOCKS_BETWEEN_JUMPS = 10;

/** Makes every block, so it knows the order and the time of each deposit without asking Holdfast. */
export function startMiner(chain: SandboxClient, network: Network, signal: AbortSignal) {
  let sends: SandboxSend[] = [];
  let block = Promise.withResolvers<Date>();
  const miner = {
    /** Until then the chain's clock is the host's. */
    mayJump: false,
    nextBlock: () => block.promise,
    /** Gives the time of the block in which the coins arrived. */
    send(send: SandboxSend) {
      sends.push(send);
      return block.promise;
    },
  };

  async function mine() {
    for (let sinceJump = 0; !signal.aborted; await sleep(BLOCK_MILLISECONDS)) {
      const [taken, mined] = [sends, block];
      [sends, block] = [[], Promise.withResolvers()];
      for (const send of taken) await chain.send(send);
      const jumps = ++sinceJump > BLOCKS_BETWEEN_JUMPS && miner.mayJump && network.awaitsExpiry;
      if (jumps) [sinceJump, network.awaitsExpiry] = [0, false];
      mined.resolve((await chain.mine(1, jumps ? MESSAGE_LIFETIME_SECONDS + 1 : 0)).time);
    }
  }
  return Object.assign(miner, { stopped: mine() });
}
