import { type FragmentSqlToken, sql } from "slonik";
import { v5 as uuidV5 } from "uuid";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { fingerprintOf } from "../../common/json.ts";
import type { Queryable, Transaction } from "../../db/pool.ts";
import {
  assertOutside,
  lockWalletAt,
  pendingTransfers,
  queuePlatformTransfer,
  transferWait,
} from "../../rails/ton/index.ts";
import { canReceive, type JettonHolding, transferStatuses } from "../../rails/ton/rules/index.ts";
import type { AuditActor } from "../../runtime/controls/actor.ts";
import { audit } from "../../runtime/controls/audit.ts";
import { type JettonDependencies, listOtherJettons, soleSender, walletOfDeal } from "./holdings.ts";

// Stored ids depend on it: a change would let old keys send again.
const RETURN_NAMESPACE = "b7a1f0c4-3e52-4d86-9c1b-52f6d0a8e937";
const MAX_LISTED = 100;

export const jettonReturn = z.object({
  id: z.string().describe("The id of its transfer"),
  master: z.string().describe("The jetton's master, which alone tells which jetton it is"),
  symbol: z.string().nullable().describe("What the jetton's maker calls it. Anyone can make one called USDT"),
  decimals: z.int().nullable().describe("As the jetton's maker claims"),
  amount: z.bigint().describe("In the jetton's smallest unit"),
  address: z.string().describe("Where it goes"),
  memo: z.string().nullable(),
  status: z.enum(transferStatuses).describe("`confirmed` once the payee's jetton wallet has taken it"),
  waitingFor: z.enum(["approval", "transfer"]).nullable().describe("Null once it has ended"),
  txHash: z.string().nullable(),
  failure: z.string().nullable(),
  createdAt: z.date(),
});
export type JettonReturn = z.infer<typeof jettonReturn>;

function selectReturns(db: Queryable, condition: FragmentSqlToken) {
  return db.any(sql.type(jettonReturn.extend({ requestFingerprint: z.string() }))`
    SELECT id, master, symbol, decimals, amount_nano AS amount, destination AS address, memo, status, tx_hash, failure,
      created_at, request_fingerprint, ${transferWait} AS waiting_for
    FROM ton_transfers JOIN jetton_returns ON transfer_id = id WHERE ${condition}
    ORDER BY position DESC LIMIT ${MAX_LISTED}`);
}

/** Newest first. */
export function listJettonReturns(db: Queryable, dealId: string): Promise<readonly JettonReturn[]> {
  return selectReturns(db, sql.fragment`deal_id = ${dealId}`);
}

/** Addresses are raw. Without one it goes to its sender, and without an amount all of it goes. */
export type ReturnOrder = {
  dealId: string;
  master: string;
  address?: string | undefined;
  memo?: string | undefined;
  amount?: bigint | undefined;
};

export type PlannedReturn = { walletAddress: string; holding: JettonHolding; address: string; amount: bigint };

/** Asks the chain what the order comes to, and refuses one that cannot be carried out. */
export async function planReturn(deps: JettonDependencies, order: ReturnOrder): Promise<PlannedReturn> {
  const walletAddress = await walletOfDeal(deps.db, order.dealId);
  const holding = (await listOtherJettons(deps, walletAddress)).find(({ master }) => master === order.master);
  if (!holding) {
    const problem = "the deal's wallet holds none of this jetton, or it is USDT, which the deal sends back by itself";
    throw new HoldfastError("NOT_FOUND", `master: ${problem}.`);
  }
  const { amount = holding.amount } = order;
  if (amount > holding.amount) {
    throw new HoldfastError("INSUFFICIENT_FUNDS", `amount: is ${amount}, but the wallet holds only ${holding.amount}.`);
  }
  const address = order.address ?? (await soleSender(deps.chain, holding));
  await assertOutside(deps.db, { address });
  if (!canReceive("JETTON", address) || address === holding.wallet || address === holding.master) {
    const problem = "is on the masterchain, or is one of the jetton's own contracts, so it cannot receive jettons";
    throw new HoldfastError("INVALID_INPUT", `address: ${problem}`);
  }
  return { walletAddress, holding, address, amount };
}

type Request = ReturnOrder & { key: string; actor: AuditActor; reason?: string | undefined };

async function queueReturn(tx: Transaction, id: string, request: Request, plan: PlannedReturn, fingerprint: string) {
  const { dealId, master, memo = null, actor, reason } = request;
  const { walletAddress, holding, address, amount } = plan;
  // The listed balance may not show yet what that one takes.
  if ((await pendingTransfers(tx, walletAddress)).some(({ jettonWallet }) => jettonWallet === holding.wallet)) {
    throw new HoldfastError("INVALID_STATE", "A return of this jetton is still pending. Wait until it has ended.");
  }
  await queuePlatformTransfer(tx, {
    id,
    walletAddress,
    dealId,
    purpose: "return",
    destination: address,
    memo,
    asset: "JETTON",
    jettonWallet: holding.wallet,
    amountNano: amount,
    withheldNano: 0n,
    accountId: null,
  });
  await tx.query(sql.unsafe`
    INSERT INTO jetton_returns (transfer_id, master, symbol, decimals, request_fingerprint)
    VALUES (${id}, ${master}, ${holding.symbol}, ${holding.decimals}, ${fingerprint})`);
  const data = { transferId: id, master, address, memo, amount };
  await audit(tx, [{ actor, action: "jetton.returnOrdered", subject: { type: "deal", id: dealId }, reason, data }]);
}

/** Queues the transfer with the wallet's one sender. A repeat gets the same return, as it stands now. */
export async function orderReturn(deps: JettonDependencies, request: Request): Promise<JettonReturn> {
  const { dealId, key, master, address, memo, amount } = request;
  const id = `deal:${dealId}:jetton:${uuidV5(Buffer.from(key), RETURN_NAMESPACE)}`;
  const fingerprint = fingerprintOf({ master, address, memo, amount });

  async function find(db: Queryable): Promise<JettonReturn | undefined> {
    const [stored] = await selectReturns(db, sql.fragment`id = ${id}`);
    if (!stored || stored.requestFingerprint === fingerprint) return stored;
    const message = "This key was used for a return of another jetton, address, memo or amount. Use a new key.";
    throw new HoldfastError("IDEMPOTENCY_CONFLICT", message);
  }

  const earlier = await find(deps.db);
  if (earlier) return earlier;
  const plan = await planReturn(deps, request);
  return deps.db.transaction(async (tx) => {
    await lockWalletAt(tx, plan.walletAddress);
    if (!(await find(tx))) await queueReturn(tx, id, request, plan, fingerprint);
    const stored = await find(tx);
    if (!stored) throw new TypeError(`The return ${id} was not stored`);
    return stored;
  });
}
