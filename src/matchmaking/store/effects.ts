import type { Transaction } from "../../db/pool.ts";
import { postForService } from "../../ledger/service.ts";
import { audit } from "../../runtime/controls/audit.ts";
import { addEvents } from "../../runtime/outbox/store.ts";
import type { Effects } from "../rules/effects.ts";

/** Call it last: the ledger's locks come after all others. */
export async function commitEffects(tx: Transaction, { audits, notices, operations }: Effects): Promise<void> {
  await audit(tx, audits);
  await addEvents(tx, notices);
  await postForService(tx, operations);
}
