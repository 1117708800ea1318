// One deal from deposit to payout on the local stack.
//
//   node examples/typescript/deal.ts .holdfast/endpoints.json
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, HoldfastError } from "holdfast/client";

const stack = JSON.parse(readFileSync(process.argv[2] ?? ".holdfast/endpoints.json", "utf8"));

/** Calls the local chain, which stands in for the parties' wallets. */
async function sandbox(path: string, body?: object) {
  const post = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(stack.sandbox + path, body && post);
  if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
  return (await response.json()) as { address: string; balanceNano: string };
}

const holdfast = await connect({ address: stack.temporal, namespace: stack.namespace, taskQueue: stack.taskQueue });
const signal = AbortSignal.timeout(120_000);
const advertiser = { role: "advertiser", id: "ad-1" } as const;
const owner = { role: "owner", id: "own-1" } as const;
const dealId = randomUUID();
const { address: payoutAddress } = await sandbox(`/ton/wallets/${dealId}`);

const deal = await holdfast.deals.open({
  dealId,
  advertiserId: advertiser.id,
  ownerId: owner.id,
  amountNano: 50_000_000_000n,
  payoutAddress,
});
console.log(deal.status, "at", deal.depositAddress);

try {
  await holdfast.deals.markDelivered(dealId, { actor: owner });
  assert.fail("An unpaid deal must refuse a delivery");
} catch (error) {
  if (!(error instanceof HoldfastError && error.code === "INVALID_STATE")) throw error;
  console.log("Refused:", error.code, error.message);
}

await sandbox("/ton/send", { from: advertiser.id, to: deal.depositAddress, amountNano: deal.amountNano });
// A real backend waits for the notice deal.funded instead.
await holdfast.deals.waitUntil(dealId, ({ status }) => status === "FUNDED", { signal });

// With a key, a command is safe to repeat after a timeout or a crash.
await holdfast.deals.markDelivered(dealId, { actor: owner }, { key: "delivered" });
await holdfast.deals.confirmDelivery(dealId, { actor: advertiser }, { key: "confirmed" });
const ended = await holdfast.deals.result(dealId, { signal });
await holdfast.close();

// The deal ends once the coins have left. They reach the owner's wallet a block later.
let balanceNano = "0";
while (balanceNano === "0") {
  await sleep(250, undefined, { signal });
  ({ balanceNano } = await sandbox(`/ton/accounts/${payoutAddress}`));
}
assert.equal(balanceNano, "45000000000", "The owner should hold 50 TON less 10 %");
console.log(ended.status, "and the owner holds", balanceNano, "nanoTON");
