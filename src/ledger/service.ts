import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { parseInput } from "../common/input.ts";
import type { Queryable, Transaction } from "../db/pool.ts";
import { prepared } from "../db/prepared.ts";
import type { ServiceOperation } from "./operations.ts";
import { checkOwnership } from "./rules/prepare.ts";
import { accountIdInput } from "./rules/schemas.ts";
import { serviceAccount } from "./service-accounts.ts";
import { postWithCommit } from "./write/post.ts";
import { insertServiceAccounts } from "./write/store.ts";

export { readBalance as serviceBalance } from "./accounts/balances.ts";

export { post } from "./write/post.ts";

const idRow = z.object({ id: z.string() });

/**
 * Carries out all operations, or none and throws the first refusal. Accounts are opened on first use.
 * Pass everything that a transaction moves in one call: only then are its locks taken in one order. Read nothing after
 * it, so that the write goes with the commit: until then it would lock accounts that every other transfer needs.
 */
export async function postForService(tx: Transaction, operations: readonly ServiceOperation[]): Promise<void> {
  for (const outcome of await postWithCommit(tx, operations, { origin: "service", atomic: true })) {
    if (outcome.status === "refused") throw new HoldfastError(outcome.refusal.code, outcome.refusal.message);
  }
}

/** Opens those of the accounts that are not open yet. */
export async function openServiceAccounts(tx: Transaction, ids: readonly string[]): Promise<void> {
  for (const id of ids) checkOwnership("service", parseInput(accountIdInput, id));
  await insertServiceAccounts(tx, new Set(ids));
}

export async function frozenAmong(db: Queryable, ids: readonly string[]): Promise<Set<string>> {
  if (ids.length === 0) return new Set();
  return new Set(
    await db.anyFirst(prepared(idRow)`
      SELECT id FROM ledger_accounts WHERE id = ANY (${sql.array(ids, "text")}) AND frozen`),
  );
}

/** Appends a version. Freezing an account that is already frozen changes nothing. */
export async function setServiceAccountFrozen(tx: Transaction, id: string, frozen: boolean): Promise<void> {
  const policy = serviceAccount(id)?.policy;
  if (policy !== undefined && policy !== "NoOverdraft") {
    throw new HoldfastError("INVALID_INPUT", `Only NoOverdraft accounts can be frozen, and ${id} is ${policy}`);
  }
  await openServiceAccounts(tx, [id]);
  const changed = await tx.maybeOne(sql.type(idRow)`
    UPDATE ledger_accounts SET frozen = ${frozen} WHERE id = ${id} AND frozen <> ${frozen} RETURNING id`);
  if (!changed && !frozen) throw new HoldfastError("INVALID_STATE", `Account ${id} is not frozen`);
}
