import { sql } from "slonik";
import { z } from "zod";
import { dealAssets } from "../../../common/money/assets.ts";
import type { Transaction } from "../../../db/pool.ts";
import { alert } from "../../../runtime/outbox/events.ts";
import { addEvents } from "../../../runtime/outbox/store.ts";
import { workflowIdOf } from "../../../runtime/temporal/names.ts";
import { wakeForWork } from "../../../runtime/wakeups/wakeups.ts";
import { findJettonWallet } from "../jettons/wallets.ts";
import type { ChainTransaction } from "../rules/chain.ts";
import { planHandover } from "../rules/handover.ts";
import { insertTransfers, pendingTransfers } from "../send/transfer-store.ts";
import type { Wallet } from "../wallets/store.ts";
import { lockTreasuryWallet, spendableTon, spendableUsdt } from "../wallets/treasury-wallet.ts";
import { TREASURY_LABEL } from "./keyring.ts";

/** What becomes of the coins in wallets whose key is no longer the current one. */

const isFormerTreasury = ({ dealId, label }: Wallet) => dealId === null && label !== TREASURY_LABEL;

/** Has each former treasury wallet look whether it has anything to hand over. */
export async function wakeFormerTreasuries(tx: Transaction): Promise<void> {
  const addresses = await tx.anyFirst(sql.type(z.object({ address: z.string() }))`
    SELECT address FROM ton_wallets JOIN ton_keys USING (key_id)
    WHERE deal_id IS NULL AND label <> ${TREASURY_LABEL} AND retired_at IS NULL`);
  for (const address of addresses) await wakeForWork(tx, workflowIdOf("sendTon", address));
}

/** For the watcher, before it books these transactions of a locked wallet or of its jetton wallet. */
export async function noteArrivals(tx: Transaction, wallet: Wallet, transactions: readonly ChainTransaction[]) {
  const arrival = transactions.findLast(({ inbound }) => inbound?.kind === "internal");
  if (!arrival) return;
  const { address, dealId, keyId } = wallet;
  if (wallet.isKeyRetired) {
    const message =
      `A deposit arrived at wallet ${address}, whose key ${keyId} is retired. It is booked, but nothing can be sent ` +
      "from there until the workers have that mnemonic in TON_PREVIOUS_MNEMONICS again.";
    // Once a day for each wallet, since anyone can send dust.
    const key = `${address}:${arrival.time.toISOString().slice(0, 10)}`;
    await addEvents(tx, [alert("retired_key", key, { message, keyId, dealId, wallet: address, txHash: arrival.hash })]);
  } else if (isFormerTreasury(wallet)) {
    await wakeForWork(tx, workflowIdOf("sendTon", address));
  }
}

/** Gas is sent to the present treasury from now on, so a top-up that waits for some here would wait for ever. */
async function passOnGasOrders(tx: Transaction, { address, nextSeqno }: Wallet): Promise<void> {
  const isStranded = sql.fragment`
    wallet_address = ${address} AND status = 'pending' AND is_gas AND lacks_gas AND arrival_tx_hash IS NULL
    AND NOT EXISTS (SELECT FROM ton_attempts WHERE transfer_id = ton_transfers.id AND seqno >= ${nextSeqno})`;
  if (!(await tx.exists(sql.unsafe`SELECT FROM ton_transfers WHERE ${isStranded}`))) return;
  const treasury = await lockTreasuryWallet(tx);
  const workflowId = workflowIdOf("sendTon", treasury.address);
  await tx.query(sql.unsafe`
    UPDATE ton_transfers SET wallet_address = ${treasury.address}, workflow_id = ${workflowId}, lacks_gas = false
    WHERE ${isStranded}`);
  await wakeForWork(tx, workflowId, "transferQueued");
}

const factsRow = z.object({ treasury: z.string(), earlier: z.int(), resting: z.array(z.string()) });

/** In a former treasury wallet, queues the move of what it can spare. An asset whose move has failed rests a while. */
export async function queueHandover(tx: Transaction, wallet: Wallet): Promise<void> {
  if (!isFormerTreasury(wallet) || wallet.isKeyRetired) return;
  const { address, flatFeeNano } = wallet;
  await passOnGasOrders(tx, wallet);
  const jettonTransfers = (await pendingTransfers(tx, address)).filter(({ asset }) => asset !== "TON");
  const { treasury, earlier, resting } = await tx.one(sql.type(factsRow)`
    SELECT (SELECT address FROM ton_wallets WHERE label = ${TREASURY_LABEL}) AS treasury, count(*)::int AS earlier,
      coalesce(array_agg(asset::text) FILTER (WHERE status = 'pending'
        OR status = 'failed' AND status_changed_at > now() - interval '10 minutes'), '{}') AS resting
    FROM ton_transfers WHERE wallet_address = ${address} AND deal_id IS NULL AND purpose = 'sweep'`);
  // Or the gas that was just sent here for one of them would go straight back.
  if (jettonTransfers.some(({ approval }) => approval === null)) resting.push("TON");
  if ((await findJettonWallet(tx, address))?.maySend === false) resting.push("USDT");
  const usdtNano = resting.includes("USDT") ? 0n : await spendableUsdt(tx, address);
  const plan = planHandover(
    { spendableNano: await spendableTon(tx, wallet), flatFeeNano },
    { spendableNano: usdtNano, flatFeeNano: wallet.jettonFlatFeeNano ?? 0n },
    jettonTransfers.length,
  );
  const moves = dealAssets.filter((asset) => plan[asset] > 0n && !resting.includes(asset));
  await insertTransfers(
    tx,
    moves.map((asset, index) => ({
      id: `treasury:${wallet.keyId}:handover:${earlier + index + 1}`,
      walletAddress: address,
      dealId: null,
      workflowId: workflowIdOf("sendTon", address),
      purpose: "sweep",
      destination: treasury,
      memo: null,
      asset,
      amountNano: plan[asset],
      withheldNano: 0n,
      accountId: null,
    })),
  );
}
