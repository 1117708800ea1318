import { randomUUID } from "node:crypto";
import { sql } from "slonik";
import { z } from "zod";
import { sum } from "../../common/money/amounts.ts";
import { formatAmount, formatTon } from "../../common/money/format.ts";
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
import { planSweep } from "../../treasury/rules/sweep.ts";
import { readFacts } from "../../treasury/sweep.ts";
import { readTreasury, requestWithdrawal } from "../../treasury/withdrawals.ts";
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
      SELECT address FROM ton_wallets WHERE deal_id IS NOT NULL AND swept_lt IS DISTINCT FROM last_lt
      LIMIT ${MAX_WALLETS_PREVIEWED}`);
    const plans = (await readFacts(tx, addresses)).map(planSweep);
    const atLeast = addresses.length === MAX_WALLETS_PREVIEWED ? "At least " : "";
    const total = (part: "commissionNano" | "sendNano") => atLeast + formatTon(sum(plans.map((plan) => plan[part])));
    const wallets = plans.filter(({ sendNano }) => sendNano > 0n).length;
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
  order: { address: string; memo: string | undefined; amountNano: bigint },
  network: TonNetwork,
): Promise<Preview> {
  return rehearse(db, async (tx) => {
    const { address, memo, amountNano } = await requestWithdrawal(tx, { ...order, ...rehearsal() });
    const effects = [
      `${formatTon(amountNano)} leaves the treasury wallet for ${describeRecipient(address, memo, network)}.`,
      `After that, ${formatTon((await readTreasury(tx)).withdrawableNano)} can be withdrawn.`,
    ];
    return { effects: [...effects, ...(await describePause(tx))], entries: [] };
  });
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
    const { amountNano, walletAddress } = await writeOff(tx, txHash, rehearsal());
    const shortNano = BigInt((await readWalletTrouble(tx, walletAddress)).shortNano);
    const { ledger } = await serviceBalance(tx, tonAccounts.treasury, "TON");
    const effects = [
      `${formatTon(amountNano)} is booked as the platform's loss.`,
      `The treasury then stands at ${formatTon(ledger)}.`,
      ...(shortNano > 0n ? [`The wallet stays ${formatTon(shortNano)} short of its customers' money.`] : []),
    ];
    return { effects, entries: [] };
  });
}
