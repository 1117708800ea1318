import { type FragmentSqlToken, sql } from "slonik";
import { v5 as uuidV5 } from "uuid";
import { z } from "zod";
import { HoldfastError } from "../common/errors.ts";
import { max } from "../common/money/amounts.ts";
import { type DealAsset, dealAssets } from "../common/money/assets.ts";
import { formatAmount, formatTon } from "../common/money/format.ts";
import { type Page, type PageRequest, toPage } from "../common/paging.ts";
import type { Queryable } from "../db/pool.ts";
import { postForService } from "../ledger/service.ts";
import { tonAccounts } from "../ledger/service-accounts.ts";
import { assertOutside, queuePlatformTransfer, transferWait } from "../rails/ton/index.ts";
import { canReceive, forwardingFee, holdsFor, transferStatuses } from "../rails/ton/rules/index.ts";
import type { AuditActor } from "../runtime/controls/actor.ts";
import { audit } from "../runtime/controls/audit.ts";
import { workflowIdOf } from "../runtime/temporal/names.ts";
import { lockTreasury, type Treasury } from "./funds.ts";

// Stored ids depend on both: a change would let old keys pay again.
const WITHDRAWAL_NAMESPACE = "5d2c8e71-6b0a-4f93-a1c4-e87f3b905d26";
const TRANSFER_PREFIX = "treasury:withdrawal:";

export const withdrawal = z.object({
  id: z.string(),
  address: z.string(),
  memo: z.string().nullable(),
  asset: z.enum(dealAssets),
  amount: z.bigint().describe("What the address receives, in the asset's smallest unit"),
  amountNano: z.bigint(),
  status: z.enum(transferStatuses),
  waitingFor: z.enum(["approval", "transfer"]).nullable().describe("Null once it has ended"),
  txHash: z.string().nullable(),
  failure: z.string().nullable(),
  createdAt: z.date(),
});
export type Withdrawal = z.infer<typeof withdrawal>;

function selectWithdrawals(db: Queryable, condition: FragmentSqlToken, limit: number) {
  return db.any(sql.type(withdrawal.extend({ position: z.bigint() }))`
    SELECT replace(id, ${TRANSFER_PREFIX}, '') AS id, destination AS address, memo, asset, amount_nano AS amount, amount_nano,
      status, tx_hash, failure, created_at, position,
      ${transferWait} AS waiting_for
    FROM ton_transfers WHERE purpose = 'withdrawal' AND ${condition} ORDER BY position DESC LIMIT ${limit}`);
}

async function findWithdrawal(db: Queryable, id: string): Promise<Withdrawal | undefined> {
  return (await selectWithdrawals(db, sql.fragment`id = ${TRANSFER_PREFIX + id}`, 1))[0];
}

export async function readWithdrawal(db: Queryable, id: string): Promise<Withdrawal> {
  const stored = await findWithdrawal(db, id);
  if (!stored) throw new HoldfastError("NOT_FOUND", `There is no platform withdrawal ${id}.`);
  return stored;
}

/** Newest first. */
export async function listWithdrawals(db: Queryable, { limit, cursor }: PageRequest): Promise<Page<Withdrawal>> {
  const before = cursor === undefined ? sql.fragment`true` : sql.fragment`position < ${cursor}`;
  return toPage(await selectWithdrawals(db, before, limit + 1), limit, ({ position }) => position);
}

export type WithdrawalRequest = {
  key: string;
  /** In raw form. */
  address: string;
  memo?: string | undefined;
  /** TON unless given. The amount is in its smallest unit. */
  asset?: DealAsset | undefined;
  amountNano: bigint;
  actor: AuditActor;
  reason?: string | undefined;
};

const SWEEP_FIRST = "Commissions count once a sweep has brought them to the treasury wallet.";

function assertTonAffordable(amountNano: bigint, { withdrawableNano }: Treasury, forwardingNano: bigint): void {
  const limitNano = max(withdrawableNano - forwardingNano, 0n);
  if (amountNano <= limitNano) return;
  const where = forwardingNano > 0n ? ` to the masterchain, where forwarding costs ${formatTon(forwardingNano)}` : "";
  throw new HoldfastError(
    "INSUFFICIENT_FUNDS",
    `amountNano: ${formatTon(amountNano)} is more than the ${formatTon(limitNano)} that can be withdrawn${where}. ` +
      SWEEP_FIRST,
  );
}

function assertUsdtPayable(address: string, amount: bigint, { usdt }: Treasury): void {
  if (!usdt)
    throw new HoldfastError("INVALID_INPUT", "asset: this Holdfast holds no USDT; USDT_ENABLED was never set.");
  if (!canReceive("USDT", address)) {
    throw new HoldfastError("INVALID_INPUT", "address: is on the masterchain, where no address can receive USDT");
  }
  if (amount <= usdt.withdrawable) return;
  const [asked, limit] = [amount, usdt.withdrawable].map((figure) => formatAmount(figure, "USDT"));
  const advice = usdt.locked ? "The issuer has locked the treasury wallet." : SWEEP_FIRST;
  throw new HoldfastError(
    "INSUFFICIENT_FUNDS",
    `amount: ${asked} is more than the ${limit} that can be withdrawn. ${advice}`,
  );
}

/** Puts the coins on hold and queues their transfer. A repeat gets the same withdrawal, as it stands now. */
export function requestWithdrawal(db: Queryable, request: WithdrawalRequest): Promise<Withdrawal> {
  const { key, address, memo = null, asset = "TON", amountNano, actor, reason } = request;
  const id = uuidV5(Buffer.from(key), WITHDRAWAL_NAMESPACE);
  return db.transaction(async (tx) => {
    const treasury = await lockTreasury(tx);
    const earlier = await findWithdrawal(tx, id);
    const isSameAmount = earlier?.asset === asset && earlier.amountNano === amountNano;
    if (isSameAmount && earlier.address === address && earlier.memo === memo) return earlier;
    if (earlier) {
      const message = `This key was used for withdrawal ${id}, which has another address, memo, asset or amount. Use a new key.`;
      throw new HoldfastError("IDEMPOTENCY_CONFLICT", message);
    }
    await assertOutside(tx, { address });
    if (asset === "USDT") assertUsdtPayable(address, amountNano, treasury);
    else assertTonAffordable(amountNano, treasury, forwardingFee({ destination: address, memo }));

    const transfer = {
      id: TRANSFER_PREFIX + id,
      walletAddress: treasury.address,
      dealId: null,
      workflowId: workflowIdOf("sendTon", treasury.address),
      purpose: "withdrawal",
      destination: address,
      memo,
      asset,
      amountNano,
      withheldNano: 0n,
      accountId: tonAccounts.treasury,
    } as const;
    await queuePlatformTransfer(tx, transfer);
    const subject = { type: "withdrawal", id } as const;
    await audit(tx, [
      { actor, action: "treasury.withdrawalRequested", subject, reason, data: { address, memo, asset, amountNano } },
    ]);
    await postForService(tx, holdsFor(transfer));
    return readWithdrawal(tx, id);
  });
}
