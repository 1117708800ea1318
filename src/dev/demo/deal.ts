import { randomUUID } from "node:crypto";
import { WithStartWorkflowOperation, type Workflow } from "@temporalio/client";
import { sum } from "../../common/money/amounts.ts";
import { formatTon } from "../../common/money/format.ts";
import type { DealView } from "../../deals/messages.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import { coinsByLedger, createTonCenter, listWallets } from "../../rails/ton/index.ts";
import { friendlyAddress } from "../../rails/ton/rules/index.ts";
import { sandboxClient } from "../ton/client.ts";
import { linkTo, type Stage, say, showBalances, waitFor } from "./stage.ts";

const PRICE_NANO = 1_000_000_000_000n;

async function coinsOnChain({ db, endpoints }: Stage): Promise<bigint> {
  const chain = createTonCenter({ url: endpoints.sandbox, apiKey: undefined, requestsPerSecond: 1000 });
  let coins = 0n;
  for (let after: string | undefined = ""; after !== undefined; ) {
    const wallets = await listWallets(db, { after, limit: 1000, activeOnly: false });
    const states = await chain.accountStates(wallets.map(({ address }) => address));
    coins += sum([...states.values()].map(({ balanceNano }) => balanceNano));
    after = wallets.at(-1)?.address;
  }
  return coins;
}

/** A 1,000 TON deal from deposit to payout, through nothing but the workflow's public updates and query. */
export async function playDeal(stage: Stage): Promise<void> {
  const { endpoints, temporal, db } = stage;
  const sandbox = sandboxClient(endpoints.sandbox);
  const dealId = randomUUID();
  const workflowId = `deal:${dealId}`;
  const [advertiser, owner] = [
    { role: "advertiser", id: "demo-advertiser" },
    { role: "owner", id: "demo-owner" },
  ];
  const payoutAddress = friendlyAddress(await sandbox.addressOf(`owner-${dealId}`), "testnet");
  const step = async (number: number, story: string, { status }: DealView) => {
    say(`  ${number}. ${story} -> ${status}`);
    await showBalances(stage, "TON", {
      EXTERNAL_TON: tonAccounts.external,
      ESCROW: tonAccounts.escrow(dealId),
      OWNER_PENDING: tonAccounts.ownerPending(owner.id),
      COMMISSION: tonAccounts.commission(dealId),
      NETWORK_FEES: tonAccounts.networkFees,
    });
  };

  say(`\nA deal for ${formatTon(PRICE_NANO)}, with the ledger's balances after each step`);
  const input = { dealId, advertiserId: advertiser.id, ownerId: owner.id, amountNano: `${PRICE_NANO}`, payoutAddress };
  const opened = await temporal.workflow.executeUpdateWithStart<Workflow, DealView, []>("open", {
    startWorkflowOperation: new WithStartWorkflowOperation<Workflow>("deal", {
      workflowId,
      taskQueue: endpoints.taskQueue,
      args: [{ ...input, description: "Demo: one sponsored post" }],
      workflowIdConflictPolicy: "USE_EXISTING",
    }),
  });
  await step(1, `The deal opens, with the address ${opened.depositAddress}`, opened);

  const deal = temporal.workflow.getHandle(workflowId);
  const reach = (what: string, isReady: (view: DealView) => boolean) =>
    waitFor(what, () => deal.query<DealView>("status"), isReady);
  const command = (name: string, actor: object) => deal.executeUpdate<DealView, [object]>(name, { args: [{ actor }] });

  await sandbox.send({ from: advertiser.id, to: opened.depositAddress, amountNano: PRICE_NANO });
  await step(
    2,
    "The advertiser pays, and the chain confirms it",
    await reach("the deposit", ({ status }) => status === "FUNDED"),
  );
  await step(3, "The owner delivers", await command("markDelivered", owner));
  await step(4, "The advertiser confirms the delivery", await command("confirmDelivery", advertiser));
  const ended = await reach("the payout", ({ status }) => status === "COMPLETED_RELEASED");
  await step(5, "The payout lands on the chain", ended);

  const owedNano = BigInt(ended.transfers.find(({ purpose }) => purpose === "payout")?.amountNano ?? 0);
  const paidNano = await waitFor(
    "the owner's coins",
    () => sandbox.balance(payoutAddress),
    (coins) => coins === owedNano,
  );
  const [onChain, byLedger] = await waitFor(
    "the wallets and the ledger to agree",
    () => Promise.all([coinsOnChain(stage), coinsByLedger(db)]),
    ([chainCoins, ledgerCoins]) => chainCoins === ledgerCoins,
  );
  say(`  On the chain, the owner's address ${payoutAddress} holds ${formatTon(paidNano)}.`);
  say(`  Our wallets hold ${formatTon(onChain)}; -EXTERNAL_TON - NETWORK_FEES is ${formatTon(byLedger)}.`);
  say(`  The deal in the Temporal UI: ${linkTo(stage, workflowId)}`);
}
