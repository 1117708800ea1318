import { HoldfastError } from "../errors.ts";
import { fingerprintOf } from "../json.ts";
import { formatTon } from "../money/format.ts";
import type { DealSettings } from "../settings/groups.ts";
import { friendlyAddress, parseAddress } from "../ton/address.ts";
import type { TonNetwork } from "../ton/chain.ts";
import type { DealInput } from "./messages.ts";
import type { Deal } from "./model.ts";

export type DealDefaults = DealSettings & { network: TonNetwork; flatFeeNano: bigint };

/** The input with each address in its raw form, so that two spellings of one deal compare as equal. */
export function normalise(input: DealInput, network: TonNetwork): DealInput {
  const raw = (field: "payoutAddress" | "refundAddress") => {
    const text = input[field];
    return text === undefined ? undefined : parseAddress(text, network, field);
  };
  const deadlines = { ...input.deadlines };
  return { ...input, payoutAddress: raw("payoutAddress"), refundAddress: raw("refundAddress"), deadlines };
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
    refundAddress: input.refundAddress ?? null,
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
