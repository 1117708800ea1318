import { randomUUID } from "node:crypto";
import { WithStartWorkflowOperation } from "@temporalio/client";
import { expect } from "vitest";
import { sum } from "../../src/common/money/amounts.ts";
import type { DealView } from "../../src/deals/messages.ts";
import { coinsByLedger } from "../../src/rails/ton/wallets/holdings.ts";
import { expectReconciled } from "./reconciliation.ts";
import type { World } from "./world.ts";

export const TON = 1_000_000_000n;
export const USDT = 1_000_000n;
export const USDT_FEE = 100_000n;
export const FLAT_FEE = 5_000_000n;
export const HOUR = 3600;
export const DAY = 24 * HOUR;

/** The error code with which an update or a workflow was refused. */
export async function refusalOf(call: Promise<unknown>) {
  const error = await call.then(
    () => expect.unreachable("The call was not refused"),
    (thrown) => thrown,
  );
  if (!error.cause?.nonRetryable) throw error;
  return { code: error.cause.type, message: error.cause.message };
}

/** Update-with-start, as any backend does it. */
export function startDeal(world: World, input, { workflowId = `deal:${input.dealId}`, openArgs = [] } = {}) {
  return world.client.workflow.executeUpdateWithStart("open", {
    args: openArgs,
    startWorkflowOperation: new WithStartWorkflowOperation("deal", {
      workflowId,
      taskQueue: world.taskQueue,
      args: [input],
      workflowIdConflictPolicy: "USE_EXISTING",
    }),
  }) as Promise<DealView>;
}

/** Opens a 10 TON deal between parties of its own, so that their balances show this deal alone. With `asset: "USDT"`, `amountNano` is sent as `amount`, and `pay` sends USDT. */
export async function openDeal(world: World, overrides = {}) {
  const dealId = randomUUID();
  const [payerName, payeeName] = [`advertiser-${dealId}`, `owner-${dealId}`];
  const [payer, payee] = await Promise.all([world.chain.addressOf(payerName), world.chain.addressOf(payeeName)]);
  const refundAddress = await world.chain.addressOf(`refund-${dealId}`);
  const input = {
    dealId,
    advertiserId: payerName,
    ownerId: payeeName,
    amountNano: 10n * TON,
    payoutAddress: payee,
    refundAddress,
    ...overrides,
  };
  const price = BigInt(input.amountNano);
  const inUsdt = input.asset === "USDT";
  const sentInput = { ...input, amountNano: undefined, [inUsdt ? "amount" : "amountNano"]: String(price) };
  const opened = await startDeal(world, sentInput);
  const handle = world.client.workflow.getHandle(`deal:${dealId}`);
  const ids = { advertiser: input.advertiserId, owner: input.ownerId, system: "backend", operator: "on-call" };

  const view = () => handle.query<DealView>("status");
  const matching = (wanted: Partial<DealView>) => async () => {
    const current = await view();
    return Object.entries(wanted).every(([field, value]) => current[field] === value) ? current : null;
  };
  const deal = {
    id: dealId,
    input: sentInput,
    opened,
    handle,
    price,
    payer,
    payee,
    refundAddress,
    accounts: {
      escrow: `ESCROW:${dealId}`,
      unapplied: `UNAPPLIED:${dealId}`,
      commission: `COMMISSION:${dealId}`,
      ownerPending: `OWNER_PENDING:${input.ownerId}`,
    },
    view,
    command: (name: string, role: keyof typeof ids, fields = {}, updateId?: string) =>
      handle.executeUpdate<DealView, [object]>(name, {
        args: [{ actor: { role, id: ids[role] }, ...fields }],
        updateId,
      }),
    /** Queues a deposit for the next block, and gives its sender. */
    pay: (amountNano = price, options = {}) =>
      inUsdt
        ? world.chain.sendJetton({ from: payerName, to: opened.depositAddress, amount: amountNano, ...options })
        : world.chain.send({ from: payerName, to: opened.depositAddress, amountNano, ...options }),
    /** Waits for these fields of the view, without making blocks. */
    shows: (wanted: Partial<DealView>) => world.until(matching(wanted)),
    /** Makes blocks until the view has these fields. */
    reaches: (wanted: Partial<DealView>) => world.mineUntil(matching(wanted)),
    async fund() {
      await deal.pay();
      return deal.reaches({ status: "FUNDED" });
    },
    async release() {
      await deal.command("markDelivered", "owner");
      return deal.command("confirmDelivery", "advertiser");
    },
    /** Makes blocks until the workflow has ended and its last transfer has arrived, and gives its result. */
    async finish(): Promise<DealView> {
      await world.mineUntil(async () => (await handle.describe()).status.name === "COMPLETED");
      await world.mine();
      return handle.result();
    },
    notices: async () =>
      (await world.rows`SELECT type FROM notification_outbox WHERE data->>'dealId' = ${dealId} ORDER BY seq`).map(
        ({ type }) => type,
      ),
    entries: async () =>
      (
        await world.rows`
          SELECT entry_type, split_part(account_id, ':', 1) AS account, credit_nano - debit_nano AS change
          FROM ledger_entries WHERE deal_id = ${dealId} ORDER BY id`
      ).map(({ entryType, account, change }) => [entryType, account, change]),
  };
  return deal;
}

/** The coins that the chain shows in our wallets are those that the ledger says, to the nanoTON, and every check is clean. */
export async function expectCoinsToMatch(world: World) {
  await world.mine(6);
  await world.mineUntil(async () => (await world.rows`SELECT 1 FROM ton_transactions WHERE NOT booked`).length === 0);
  const wallets = await world.rows`SELECT address FROM ton_wallets`;
  const coins = await Promise.all(wallets.map(({ address }) => world.chain.balance(address)));
  expect(await coinsByLedger(world.db)).toBe(sum(coins));
  await expectReconciled(world);
}
