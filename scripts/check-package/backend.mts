// A backend that has installed the package. It is type-checked and compiled there, and run on the machine's own Node.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { connect, type DealView, HoldfastError } from "holdfast/client";
import { openLedger } from "holdfast/ledger";

/** Compiles only if the value has this type, and not `any`. */
const typed =
  <Expected,>() =>
  <Actual extends Expected>(value: Actual, ..._: 0 extends 1 & Actual ? [isAny: never] : []) =>
    value;

const stack = JSON.parse(readFileSync(".holdfast/endpoints.json", "utf8"));

const holdfast = await connect({ address: stack.temporal });
const terms = { dealId: randomUUID(), advertiserId: 1, ownerId: "own-1", amountNano: 10n ** 9n };
const deal = typed<DealView>()(await holdfast.deals.open(terms));
assert.equal(typed<string>()(deal.amountNano), "1000000000");
// @ts-expect-error: a ruling needs its share.
const ruling = holdfast.deals.resolveDispute(deal.dealId, { actor: { role: "operator", id: "op-1" } });
await assert.rejects(ruling, (error) => error instanceof HoldfastError && error.code === "INVALID_INPUT");
const ended = await holdfast.deals.cancel(deal.dealId, { actor: { role: "advertiser", id: 1 } });
assert.equal(ended.status, "CANCELLED");
assert.equal((await holdfast.deals.result(deal.dealId)).status, "CANCELLED");
await holdfast.close();

const ledger = await openLedger({ databaseUrl: stack.database, migrate: true });
await ledger.createAccount({ id: "bank", policy: "ExternalAccount" });
await ledger.createAccount({ id: "alice", policy: "NoOverdraft" });
const move = (key: string, from: string, to: string, amount: bigint) =>
  ledger.transfer({
    key,
    type: "PAYMENT",
    entries: [
      { account: from, asset: "USD", debit: amount },
      { account: to, asset: "USD", credit: amount },
    ],
  });
const paid = await move("first", "bank", "alice", 5n);
assert.equal((await ledger.getTransfer(typed<string>()(paid.txRef))).txRef, paid.txRef);
await assert.rejects(move("second", "alice", "bank", 6n), { code: "INSUFFICIENT_FUNDS" });
assert.equal(typed<bigint>()((await ledger.balance("alice", "USD")).available), 5n);
// @ts-expect-error: there is no such policy.
await assert.rejects(ledger.createAccount({ id: "bob", policy: "generous" }), HoldfastError);
await Promise.all([ledger.feed(), ledger.listAccounts(), ledger.entries("alice"), ledger.history("alice")]);
await ledger.seal();
await ledger.verifySeal();
await ledger.close();
