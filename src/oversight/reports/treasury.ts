import { randomUUID } from "node:crypto";
import { sql } from "slonik";
import { z } from "zod";
import { sum } from "../../common/money/amounts.ts";
import { type DealAsset, dealAssets } from "../../common/money/assets.ts";
import { formatAmount } from "../../common/money/format.ts";
import type { Database, Queryable } from "../../db/pool.ts";
import { inSnapshot } from "../../db/snapshot.ts";
import { serviceBalance } from "../../ledger/service.ts";
import { tonAccounts } from "../../ledger/service-accounts.ts";
import { writeOff } from "../../rails/ton/index.ts";
import type { TonNetwork } from "../../rails/ton/rules/index.ts";
import { describeRecipient } from "../../rails/ton/rules/index.ts";
import { serviceActor } from "../../runtime/controls/actor.ts";
import { readPaymentsState } from "../../runtime/controls/pauses.ts";
import { type Adjustment, adjust } from "../../treasury/adjustments.ts";
import { readTreasury } from "../../treasury/funds.ts";
import type { JettonDependencies } from "../../treasury/other-jettons/holdings.ts";
import { planReturn, type ReturnOrder } from "../../treasury/other-jettons/returns.ts";
import { planSweep } from "../../treasury/rules/sweep.ts";
import { readSweepFacts } from "../../treasury/sweep-facts.ts";
import { unsweptWallets } from "../../treasury/wallet-shares.ts";
import { requestWithdrawal } from "../../treasury/withdrawals.ts";
import { rehearse } from "./preview.ts";
import { readWalletTrouble } from "./shortfalls.ts";
import { entryOf } from "./timeline.ts";
import type { Preview } from "./views.ts";

const MAX_WALLETS_PREVIEWED = 2000;

const rehearsal = () => ({ key: randomUUID(), actor: serviceActor, reason: "Preview" });

async function describePause(db: Queryable): Promise<string[]> {
  return (await readPaymentsState(db)).paused ? ["Nothing is sent until payments are resumed."] : [];
}

export function previewSweep(db: Database): Promise<Preview> {
  return inSnapshot(db, async (tx) => {
    const addresses = await tx.anyFirst(sql.type(z.object({ address: z.string() }))`
      ${unsweptWallets("", MAX_WALLETS_PREVIEWED)}`);
    const plans = (await readSweepFacts(tx, addresses)).map(planSweep);
    const atLeast = addresses.length === MAX_WALLETS_PREVIEWED ? "At least " : "";
    const total = (part: "commissionNano" | "sendNano") => {
      const sums = dealAssets.map((asset) => ({ asset, amount: sum(plans.map((plan) => plan[asset][part])) }));
      const named = sums.filter(({ asset, amount }) => asset === "TON" || amount > 0n);
      return atLeast + named.map(({ asset, amount }) => formatAmount(amount, asset)).join(" and ");
    };
    const wallets = plans.filter(({ TON, USDT }) => TON.sendNano + USDT.sendNano > 0n).length;
    const effects = [
      `${total("commissionNano")} of commissions moves to the treasury in the ledger.`,
      `${total("sendNano")} goes to the treasury wallet, from ${wallets} finished ${wallets === 1 ? "deal" : "deals"}.`,
    ];
    return { effects: [...effects, ...(await describePause(tx))], entries: [] };
  });
}

/** `address` is in raw form. */
export function previewWithdrawal(
  db: Database,
  order: { address: string; memo: string | undefined; asset: DealAsset; amountNano: bigint },
  network: TonNetwork,
): Promise<Preview> {
  return rehearse(db, async (tx) => {
    const { address, memo, asset, amountNano } = await requestWithdrawal(tx, { ...order, ...rehearsal() });
    const { withdrawableNano, usdt } = await readTreasury(tx);
    const leftNano = asset === "TON" ? withdrawableNano : (usdt?.withdrawable ?? 0n);
    const effects = [
      `${formatAmount(amountNano, asset)} leaves the treasury wallet for ${describeRecipient(address, memo, network)}.`,
      `After that, ${formatAmount(leftNano, asset)} can be withdrawn.`,
    ];
    return { effects: [...effects, ...(await describePause(tx))], entries: [] };
  });
}

export async function previewJettonReturn(deps: JettonDependencies, order: ReturnOrder, network: TonNetwork) {
  const { holding, address, amount } = await planReturn(deps, order);
  const recipient = describeRecipient(address, order.memo ?? null, network);
  const effects = [
    `${amount} of the wallet's ${holding.amount} units of the jetton ${holding.master} go to ${recipient}.`,
    ...(order.address ? [] : ["That is its sender. If it is an exchange's wallet, the jettons may be lost there."]),
    "The treasury pays the gas, which the jetton's contract may keep. The ledger books nothing else.",
  ];
  return { effects: [...effects, ...(await describePause(deps.db))], entries: [] };
}

export function previewAdjustment(db: Database, entries: Adjustment["entries"]): Promise<Preview> {
  return rehearse(db, async (tx) => {
    await adjust(tx, { entries, ...rehearsal() });
    const effects = ["Only the ledger changes. Nothing is sent on the chain or by MoMo."];
    for (const { account, asset } of entries) {
      effects.push(
        `${account} then stands at ${formatAmount((await serviceBalance(tx, account, asset)).ledger, asset)}.`,
      );
    }
    return { effects, entries: entries.map(entryOf) };
  });
}

export function previewWriteOff(db: Database, txHash: string): Promise<Preview> {
  return rehearse(db, async (tx) => {
    const { asset, amountNano, walletAddress } = await writeOff(tx, txHash, rehearsal());
    const trouble = await readWalletTrouble(tx, walletAddress);
    const shortNano = BigInt(asset === "TON" ? trouble.shortNano : trouble.shortUsdt);
    const { ledger } = await serviceBalance(tx, tonAccounts.treasury, asset);
    const effects = [
      `${formatAmount(amountNano, asset)} is booked as the platform's loss.`,
      `The treasury then stands at ${formatAmount(ledger, asset)}.`,
      ...(shortNano > 0n ? [`The wallet stays ${formatAmount(shortNano, asset)} short of its customers' money.`] : []),
    ];
    return { effects, entries: [] };
  });
}
