import { HoldfastError } from "../../common/errors.ts";
import { fingerprintOf } from "../../common/json.ts";
import { formatTon } from "../../common/money/format.ts";
import type { TonNetwork } from "../../rails/ton/rules/index.ts";
import { friendlyAddress, parseRecipient, type Recipient } from "../../rails/ton/rules/index.ts";
import type { DealSettings } from "../../settings/groups.ts";
import type { DealInput } from "../messages.ts";
import type { Deal } from "./model.ts";

export type DealDefaults = DealSettings & { network: TonNetwork; flatFeeNano: bigint };

function recipientOf(input: DealInput, side: "payout" | "refund", network: TonNetwork): Partial<Recipient> {
  const fields = { address: `${side}Address`, memo: `${side}Memo` } as const;
  const [address, memo] = [input[fields.address], input[fields.memo]];
  if (address !== undefined) return parseRecipient({ address, memo }, network, fields);
  if (!memo) return {};
  throw new HoldfastError("INVALID_INPUT", `${fields.memo}: needs ${fields.address}; give both now, or in setAddress`);
}

/** The input with each address in its raw form and its memo beside it, so that two spellings of one deal are equal. */
export function normalise(input: DealInput, network: TonNetwork): DealInput {
  const { address: payoutAddress, memo: payoutMemo } = recipientOf(input, "payout", network);
  const { address: refundAddress, memo: refundMemo } = recipientOf(input, "refund", network);
  return { ...input, payoutAddress, payoutMemo, refundAddress, refundMemo, deadlines: { ...input.deadlines } };
}

export function assertSameInput(stored: Deal, input: DealInput): void {
  if (stored.inputFingerprint !== fingerprintOf(input)) {
    throw new HoldfastError(
      "IDEMPOTENCY_CONFLICT",
      `Deal ${stored.id} was opened with different input. Repeat that input, or use a new dealId.`,
    );
  }
}

export function newDeal(input: DealInput, defaults: DealDefaults, walletAddress: string, now: Date): Deal {
  const { minPriceNano, deadlines, ...terms } = defaults;
  if (input.amountNano < minPriceNano) {
    const problem = `${formatTon(input.amountNano)} is below the smallest price, ${formatTon(minPriceNano)}`;
    throw new HoldfastError("INVALID_INPUT", `amountNano: ${problem} (${minPriceNano} nanoTON)`);
  }
  return {
    id: input.dealId,
    version: 0,
    status: "ACCEPTED",
    waitingFor: null,
    deadline: null,
    advertiserId: input.advertiserId,
    ownerId: input.ownerId,
    description: input.description ?? null,
    amountNano: input.amountNano,
    receivedNano: 0n,
    terms: {
      ...terms,
      commissionBps: input.commissionBps ?? terms.commissionBps,
      onVerificationTimeout: input.onVerificationTimeout ?? "dispute",
      deadlines: {
        paymentSeconds: input.deadlines?.paymentSeconds ?? deadlines.paymentSeconds,
        deliverySeconds: input.deadlines?.deliverySeconds ?? deadlines.deliverySeconds,
        verificationSeconds: input.deadlines?.verificationSeconds ?? deadlines.verificationSeconds,
        disputeSeconds: input.deadlines?.disputeSeconds ?? deadlines.disputeSeconds,
      },
    },
    inputFingerprint: fingerprintOf(input),
    walletAddress,
    depositAddress: friendlyAddress(walletAddress, terms.network),
    payoutAddress: input.payoutAddress ?? null,
    payoutMemo: input.payoutMemo ?? null,
    refundAddress: input.refundAddress ?? null,
    refundMemo: input.refundMemo ?? null,
    progress: {
      payments: [],
      dustNano: 0n,
      review: null,
      escrowSender: null,
      owedBack: [],
      owedDustNano: 0n,
      settlement: null,
      reminders: null,
      returnsUnderWay: [],
    },
    depositTxHash: null,
    fundedAt: null,
    createdAt: now,
  };
}
