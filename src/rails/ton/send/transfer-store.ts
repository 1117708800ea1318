import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import { type DealAsset, transferAssets } from "../../../common/money/assets.ts";
import { jsonb } from "../../../db/json.ts";
import type { Queryable, Transaction } from "../../../db/pool.ts";
import { prepared, preparedWrite } from "../../../db/prepared.ts";
import { together } from "../../../db/together.ts";
import { frozenAmong } from "../../../ledger/service.ts";
import { approvalHoldOf } from "../../../runtime/approvals/holds.ts";
import { approvalHold } from "../../../runtime/approvals/messages.ts";
import {
  awaitedTopUps,
  inSendingOrder,
  type NewTransfer,
  pendingTransfer,
  type SigningConditions,
  type Transfer,
  transferPurposes,
  transferStatuses,
} from "../rules/transfer.ts";

const transferRow = z.object({
  id: z.string(),
  walletAddress: z.string(),
  dealId: z.string().nullable(),
  workflowId: z.string(),
  purpose: z.enum(transferPurposes),
  destination: z.string().nullable(),
  memo: z.string().nullable(),
  amountNano: z.bigint(),
  withheldNano: z.bigint(),
  accountId: z.string().nullable(),
  status: z.enum(transferStatuses),
  failure: z.string().nullable(),
  txHash: z.string().nullable(),
  arrived: z.boolean(),
  approval: approvalHold,
  repricedNano: z.bigint(),
  raisedReserveNano: z.bigint(),
  signed: z.boolean(),
  inFlight: z.boolean(),
  asset: z.enum(transferAssets),
  jettonWallet: z.string().nullable(),
  isGas: z.boolean(),
  underWay: z.boolean(),
  lacksGas: z.boolean(),
  isRetry: z.boolean(),
});

/** Selects the `waitingFor` of a row in `ton_transfers`, for the views of the platform's own transfers. */
export const transferWait = sql.fragment`
  CASE WHEN ton_transfers.status <> 'pending' THEN NULL
    WHEN ${approvalHoldOf(sql.fragment`ton_transfers.id`)} IS NULL THEN 'transfer' ELSE 'approval' END`;

/** The transfers that meet a condition on `ton_transfers`, oldest first. */
export function selectTransfers(db: Queryable, condition: FragmentSqlToken): Promise<readonly Transfer[]> {
  return db.any(prepared(transferRow)`
    SELECT ${approvalHoldOf(sql.fragment`ton_transfers.id`)} AS approval,
      id, wallet_address, deal_id, workflow_id, purpose, destination, memo, amount_nano, withheld_nano, account_id,
      status, failure, tx_hash, arrival_tx_hash IS NOT NULL AS arrived, repriced_nano, raised_reserve_nano,
      asset, jetton_wallet, is_gas, lacks_gas, is_retry, attempts.signed, attempts.in_flight, attempts.under_way
    FROM ton_transfers, LATERAL (
      SELECT count(*) FILTER (WHERE attempt.status = 'open') > 0 AS in_flight,
        count(*) FILTER (WHERE attempt.hop IS NOT NULL) > 0 AS under_way,
        count(*) FILTER (WHERE ton_transfers.asset = 'TON' OR attempt.status = 'paid'
          OR attempt.seqno >= (SELECT next_seqno FROM ton_wallets WHERE address = attempt.wallet_address)) > 0 AS signed
      FROM ton_attempts attempt WHERE attempt.transfer_id = ton_transfers.id
    ) attempts
    WHERE ${condition} ORDER BY position`);
}

export function transfersOfDeals(db: Queryable, dealIds: readonly string[]): Promise<readonly Transfer[]> {
  return selectTransfers(db, sql.fragment`deal_id = ANY(${sql.array(dealIds, "uuid")})`);
}

export function pendingTransfers(db: Queryable, walletAddress: string): Promise<readonly Transfer[]> {
  return selectTransfers(db, sql.fragment`wallet_address = ${walletAddress} AND status = 'pending'`);
}

/** Our own sweeps and top-ups that this wallet has yet to receive. */
export function transfersToArrive(db: Queryable, walletAddress: string): Promise<readonly Transfer[]> {
  return selectTransfers(
    db,
    sql.fragment`destination = ${walletAddress} AND account_id IS NULL AND arrival_tx_hash IS NULL`,
  );
}

/** What a wallet has to send, in order, and what stands in the way. Call it inside the gate, under the wallet's lock. */
export async function readSendQueue(
  tx: Transaction,
  wallet: { address: string; dealId: string | null },
  paused: boolean,
): Promise<{ pending: readonly Transfer[]; conditions: SigningConditions }> {
  const [pending, toArrive] = await together(tx, (batch) => [
    pendingTransfers(batch, wallet.address),
    wallet.dealId === null ? [] : transfersToArrive(batch, wallet.address),
  ]);
  const accountIds = pending.flatMap((transfer) => transfer.accountId ?? []);
  const frozen = await frozenAmong(tx, accountIds);
  const awaitingTopUp = awaitedTopUps(toArrive);
  return { pending: inSendingOrder(pending), conditions: { paused, frozen, awaitingTopUp } };
}

/** The caller holds the wallets' locks, places `holdsFor` each transfer, and sees that their workflows run. */
export async function insertTransfers(tx: Transaction, transfers: readonly NewTransfer[]): Promise<void> {
  if (transfers.length === 0) return;
  await tx.query(preparedWrite`
    INSERT INTO ton_transfers
      (id, wallet_address, deal_id, workflow_id, purpose, destination, memo, amount_nano, withheld_nano, account_id,
        asset, is_gas, raised_reserve_nano, jetton_wallet)
    SELECT id, "walletAddress", "dealId", "workflowId", purpose, destination, memo, "amountNano", "withheldNano",
      "accountId", asset, "isGas", "raisedReserveNano",
      CASE asset WHEN 'USDT' THEN (SELECT address FROM jetton_wallets WHERE owner_address = "walletAddress")
        ELSE "jettonWallet" END
    FROM jsonb_to_recordset(${jsonb(transfers.map(pendingTransfer))}) AS (id text, "walletAddress" text, "dealId" uuid,
      "workflowId" text, purpose text, destination text, memo text, "amountNano" numeric, "withheldNano" bigint,
      "accountId" text, asset text, "isGas" boolean, "raisedReserveNano" bigint, "jettonWallet" text)`);
}

/** Saves all that can change about a transfer under its wallet's lock. */
export async function updateTransfers(tx: Transaction, transfers: readonly Transfer[]): Promise<void> {
  if (transfers.length === 0) return;
  await tx.query(preparedWrite`
    UPDATE ton_transfers stored
    SET destination = changed.destination, memo = changed.memo, amount_nano = changed."amountNano",
      withheld_nano = changed."withheldNano", repriced_nano = changed."repricedNano",
      raised_reserve_nano = changed."raisedReserveNano", status = changed.status, failure = changed.failure,
      tx_hash = changed."txHash", lacks_gas = changed."lacksGas", is_retry = changed."isRetry",
      status_changed_at = CASE WHEN stored.status = changed.status THEN stored.status_changed_at ELSE now() END
    FROM jsonb_to_recordset(${jsonb(transfers)})
      AS changed (id text, destination text, memo text, "amountNano" numeric, "withheldNano" bigint,
        "repricedNano" bigint, "raisedReserveNano" bigint, status text, failure text, "txHash" text,
        "lacksGas" boolean, "isRetry" boolean)
    WHERE stored.id = changed.id`);
}

type Arrival = { txHash: string; source: string; asset: DealAsset; amountNano: bigint };

/** Ticks off the sweep or top-up that these coins are, if they are one. A restore can forget that gas was signed. */
export async function claimArrival(tx: Transaction, walletAddress: string, arrival: Arrival): Promise<boolean> {
  const expected = (await transfersToArrive(tx, walletAddress)).filter(
    (transfer) =>
      (transfer.signed || transfer.isGas) &&
      transfer.walletAddress === arrival.source &&
      transfer.asset === arrival.asset &&
      transfer.amountNano === arrival.amountNano,
  );
  const transfer = expected.find(({ status }) => status !== "failed") ?? expected[0];
  if (!transfer) return false;
  await tx.query(sql.unsafe`UPDATE ton_transfers SET arrival_tx_hash = ${arrival.txHash} WHERE id = ${transfer.id}`);
  return true;
}
