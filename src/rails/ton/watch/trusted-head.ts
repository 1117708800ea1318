import type { Logger } from "../../../common/log.ts";
import type { Database } from "../../../db/pool.ts";
import { alert } from "../../../runtime/outbox/events.ts";
import { addEvents } from "../../../runtime/outbox/store.ts";
import type { Chain, ChainHead } from "../rules/chain.ts";
import { TonCenterError, WrongNetworkError } from "../ton-center/error.ts";
import { type Cursor, lowerHead, readCursor } from "./cursor.ts";

/** Two minutes of blocks. The replicas of one indexer differ by less. */
const FAR_AHEAD_BLOCKS = 300;

/** Refuses what only other settings can cure. An outage passes, since the worker has other work to do meanwhile. */
export async function assertChainFitsSettings(chain: Chain, log: Logger): Promise<void> {
  try {
    await chain.head();
  } catch (error) {
    const isKeyRefused = error instanceof TonCenterError && (error.status === 401 || error.status === 403);
    if (isKeyRefused || error instanceof WrongNetworkError) throw error;
    log.warn({ err: error }, "could not ask TON Center which network it serves; will ask before anything is stored");
  }
}

function isFarAhead({ blockSeqno, headSeqno }: Cursor, head: ChainHead): boolean {
  return Math.max(blockSeqno ?? 0, headSeqno) - head.seqno > FAR_AHEAD_BLOCKS;
}

/**
 * The head, if it is of our network and of the chain that the cursor has followed. Otherwise it alerts and throws.
 * Only a head names its network, so whoever is about to store or conclude something from another reply asks here first.
 */
export async function trustedHead({ db, chain }: { db: Database; chain: Chain }) {
  const cursor = await readCursor(db);
  const readHead = () =>
    chain.head().catch(async (error: unknown) => {
      if (error instanceof WrongNetworkError) {
        const notice = alert("wrong_network", String(cursor.headSeqno), { message: error.message });
        await db.transaction((tx) => addEvents(tx, [notice]));
      }
      throw error;
    });
  let head = await readHead();
  // That may have been the answer to a request that was already on its way.
  if (isFarAhead(cursor, head)) head = await readHead();
  if (!isFarAhead(cursor, head)) return { head, cursor };

  const cursorSeqno = Math.max(cursor.blockSeqno ?? 0, cursor.headSeqno);
  const message =
    `The watcher's cursor is at block ${cursorSeqno}, far ahead of TON Center's head, ${head.seqno}. No deposit is ` +
    "confirmed and no deal expires meanwhile. Either the indexer trails, or the database has followed another chain: " +
    'see "A cursor ahead of the chain" in docs/internals/ton.md.';
  const notice = alert("cursor_ahead", String(cursor.blockSeqno), { message, cursorSeqno, headSeqno: head.seqno });
  await db.transaction(async (tx) => {
    await lowerHead(tx, head);
    await addEvents(tx, [notice]);
  });
  throw new Error(message);
}
