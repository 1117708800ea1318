import { Cell, loadMessage } from "@ton/core";
import { z } from "zod";
import { takeOne } from "../../faults.ts";
import type { LocalChain } from "../local-chain.ts";
import { cellHash } from "./account-json.ts";
import { ApiError, parseQuery } from "./queries.ts";
import { normalizedHashJson } from "./transaction-json.ts";

const messageBody = z.object({ boc: z.string().nullish() });

function unpack(boc: string) {
  try {
    const cell = Cell.fromBase64(boc);
    const { info, body } = loadMessage(cell.beginParse());
    if (info.type === "external-in") return { cell, hashNorm: normalizedHashJson(info.dest, body) };
  } catch {
    // Refused below, like a message of the wrong kind.
  }
  throw new ApiError(500, "Failed to unpack Message: the boc is not an inbound external message");
}

/** Tries the message on the account as it is now, as a liteserver does, and queues it for the next block. */
export async function acceptMessage(chain: LocalChain, body: unknown) {
  const { boc } = parseQuery(messageBody, body ?? {});
  if (!boc) throw new ApiError(401, "boc is required");
  const { cell, hashNorm } = unpack(boc);
  const refusal = await chain.refusalOf(cell);
  if (refusal) {
    throw new ApiError(500, `LITE_SERVER_UNKNOWN: cannot apply external message to current state : ${refusal}`);
  }
  if (!takeOne(chain.settings, "dropNextMessages")) {
    chain.enqueue({ kind: "message", boc }, hashNorm);
    if (takeOne(chain.settings, "applyNextMessagesWith500")) throw new ApiError(500, "LITE_SERVER_NETWORK: timeout");
  }
  return { message_hash: cellHash(cell), message_hash_norm: hashNorm };
}
