import { randomUUID } from "node:crypto";
import { WithStartWorkflowOperation, type Workflow } from "@temporalio/client";
import { sum } from "../../common/money/amounts.ts";
import type { DealAsset } from "../../common/money/assets.ts";
import { formatAmount, formatTon } from "../../common/money/format.ts";
import type { DealView } from "../../deals/messages.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import { coinsByLedger, listWallets } from "../../rails/ton/index.ts";
import { friendlyAddress } from "../../rails/ton/rules/index.ts";
import { tonSettings } from "../../settings/groups.ts";
import { readTreasury } from "../../treasury/funds.ts";
import { sandboxClient } from "../ton/client.ts";
import { linkTo, type Stage, say, showBalances, waitFor } from "./stage.ts";

const GAS_NANO = 10_000_000_000n;

/** How the demo pays and counts in one asset. */
type Currency = {
  asset: DealAsset;
  price: bigint;
  pay(from: string, to: string, amount: bigint): Promise<unknown>;
  balanceOf(owner: string): Promise<bigint>;
};

async function heldOnChain({ db }: Stage, { balanceOf }: Currency): Promise<bigint> {
  let held = 0n;
  for (let after: string | undefined = ""; after !== undefined; ) {
    const wallets = await listWallets(db, { after, limit: 100, activeOnly: false });
    held += sum(await Promise.all(wallets.map(({ address }) => balanceOf(address))));
    after = wallets.at(-1)?.address;
  }
  return held;
}

/** A deal from deposit to payout, through nothing but the workflow's public updates and query. */
async function play(stage: Stage, currency: Currency): Promise<void> {
  const { asset, price } = currency;
  const show = (amount: bigint) => formatAmount(amount, asset);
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
    await showBalances(stage, asset, {
      EXTERNAL_TON: tonAccounts.external,
      ESCROW: tonAccounts.escrow(dealId),
      OWNER_PENDING: tonAccounts.ownerPending(owner.id),
      COMMISSION: tonAccounts.commission(dealId),
      ...(asset === "TON" && { NETWORK_FEES: tonAccounts.networkFees }),
    });
  };

  const input = { dealId, advertiserId: advertiser.id, ownerId: owner.id, asset, amount: `${price}`, payoutAddress };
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

  await currency.pay(advertiser.id, opened.depositAddress, price);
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
    () => currency.balanceOf(payoutAddress),
    (coins) => coins === owedNano,
  );
  const [onChain, byLedger] = await waitFor(
    "the wallets and the ledger to agree",
    () => Promise.all([heldOnChain(stage, currency), coinsByLedger(db, asset)]),
    ([chainCoins, ledgerCoins]) => chainCoins === ledgerCoins,
  );
  say(`  On the chain, the owner's address ${payoutAddress} holds ${show(paidNano)}.`);
  const outside = asset === "TON" ? "-EXTERNAL_TON - NETWORK_FEES" : "-EXTERNAL_TON";
  say(`  Our wallets hold ${show(onChain)}; ${outside} is ${show(byLedger)}.`);
  say(`  The deal in the Temporal UI: ${linkTo(stage, workflowId)}`);
}

export function playDeal(stage: Stage): Promise<void> {
  const sandbox = sandboxClient(stage.endpoints.sandbox);
  const price = 1_000_000_000_000n;
  say(`\nA deal for ${formatTon(price)}, with the ledger's balances after each step`);
  const pay: Currency["pay"] = (from, to, amountNano) => sandbox.send({ from, to, amountNano });
  return play(stage, { asset: "TON", price, pay, balanceOf: sandbox.balance });
}

export async function playUsdtDeal(stage: Stage): Promise<void> {
  if (!tonSettings.parse(stage.endpoints.env).usdt.enabled) return;
  const sandbox = sandboxClient(stage.endpoints.sandbox);
  const price = 1_000_000_000n;
  say(`\nThe same for ${formatAmount(price, "USDT")}, whose gas is TON from the treasury wallet`);
  const { address, walletBalanceNano } = await readTreasury(stage.db);
  if (walletBalanceNano < GAS_NANO / 2n) {
    await sandbox.send({ from: "demo-platform", to: address, amountNano: GAS_NANO });
    await waitFor(
      "the treasury's gas",
      () => readTreasury(stage.db),
      (now) => now.walletBalanceNano >= GAS_NANO / 2n,
    );
    say(`  The platform sends ${formatTon(GAS_NANO)} to its treasury wallet, ${friendlyAddress(address, "testnet")}.`);
  }
  const pay: Currency["pay"] = (from, to, amount) => sandbox.sendJetton({ from, to, amount });
  const balanceOf = async (owner: string) => (await sandbox.jettonWallet(owner)).amount;
  await play(stage, { asset: "USDT", price, pay, balanceOf });
}
