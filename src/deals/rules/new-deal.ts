import { HoldfastError } from "../../common/errors.ts";
import { fingerprintOf } from "../../common/json.ts";
import type { DealAsset } from "../../common/money/assets.ts";
import { formatAmount } from "../../common/money/format.ts";
import { givenAmount } from "../../common/money/given-amount.ts";
import type { TonNetwork } from "../../rails/ton/rules/index.ts";
import { friendlyAddress, type Recipient, readRecipient } from "../../rails/ton/rules/index.ts";
import type { DealSettings } from "../../settings/groups.ts";
import type { UsdtDealSettings } from "../../settings/usdt-deals.ts";
import type { DealInput } from "../messages.ts";
import { assertCanBePaid } from "./addresses.ts";
import type { Deal } from "./model.ts";

export type DealDefaults = DealSettings & {
  network: TonNetwork;
  flatFeeNano: bigint;
  /** Whether a new deal may be in USDT. */
  usdtEnabled?: boolean;
  /** Absent until USDT is first enabled. */
  usdt?: (UsdtDealSettings & { master: string }) | undefined;
};

/** What is fingerprinted. A TON deal's has the fields of 0.1.0's, whichever way its price was given. */
export type NormalInput = Omit<DealInput, "asset" | "amount" | "amountNano"> & {
  asset?: "USDT" | undefined;
  amountNano: bigint;
};

/** The settings, or a stored deal's terms. */
type Network = Pick<DealDefaults, "network" | "usdt"> & Pick<Deal["terms"], "jettonMaster">;

/** Whether the address can be paid is asked only of a new deal: a stored one can be opened again whatever it names. */
function recipientOf(input: DealInput, side: "payout" | "refund", known: Network): Partial<Recipient> {
  const fields = { address: `${side}Address`, memo: `${side}Memo` } as const;
  const [address, memo] = [input[fields.address], input[fields.memo]];
  const master = input.asset === "USDT" ? (known.jettonMaster ?? known.usdt?.master) : undefined;
  if (address !== undefined) return readRecipient({ address, memo }, known.network, fields, master);
  if (!memo) return {};
  throw new HoldfastError("INVALID_INPUT", `${fields.memo}: needs ${fields.address}; give both now, or in setAddress`);
}

/** The input with each address in its raw form and its memo beside it, so that two spellings of one deal are equal. */
export function normalise(input: DealInput, network: Network): NormalInput {
  const { address: payoutAddress, memo: payoutMemo } = recipientOf(input, "payout", network);
  const { address: refundAddress, memo: refundMemo } = recipientOf(input, "refund", network);
  // Empty metadata is none, and leaves no trace in the fingerprint.
  const metadata = Object.keys(input.metadata ?? {}).length > 0 ? input.metadata : undefined;
  const { amount: _, ...rest } = { ...input, metadata };
  const price = { asset: input.asset === "USDT" ? input.asset : undefined, amountNano: givenAmount(input) };
  return { ...rest, ...price, payoutAddress, payoutMemo, refundAddress, refundMemo, deadlines: { ...input.deadlines } };
}

export function assertSameInput(stored: Deal, input: NormalInput): void {
  if (stored.inputFingerprint !== fingerprintOf(input)) {
    throw new HoldfastError(
      "IDEMPOTENCY_CONFLICT",
      `Deal ${stored.id} was opened with different input. Repeat that input, or use a new dealId.`,
    );
  }
}

/** The settings as they apply to a price in this asset. */
function defaultsFor(asset: DealAsset, { usdt, usdtEnabled, ...defaults }: DealDefaults) {
  if (asset === "TON") return defaults;
  if (!usdt || !usdtEnabled) {
    throw new HoldfastError(
      "INVALID_INPUT",
      "asset: this Holdfast takes no USDT deals. Its operator can set USDT_ENABLED.",
    );
  }
  const { master, gas, minPriceNano, flatFeeNano, smallUpToNano, mediumUpToNano } = usdt;
  const tiers = { ...defaults.tiers, smallUpToNano, mediumUpToNano };
  return { ...defaults, minPriceNano, flatFeeNano, tiers, jettonMaster: master, gas };
}

export function newDeal(input: NormalInput, defaults: DealDefaults, walletAddress: string, now: Date): Deal {
  const asset = input.asset ?? "TON";
  const { minPriceNano, deadlines, ...terms } = defaultsFor(asset, defaults);
  if (input.amountNano < minPriceNano) {
    const [field, unit] = asset === "TON" ? ["amountNano", "nanoTON"] : ["amount", "millionths"];
    const problem = `${formatAmount(input.amountNano, asset)} is below the smallest price, ${formatAmount(minPriceNano, asset)}`;
    throw new HoldfastError("INVALID_INPUT", `${field}: ${problem} (${minPriceNano} ${unit})`);
  }
  const deal: Deal = {
    id: input.dealId,
    version: 0,
    status: "ACCEPTED",
    waitingFor: null,
    deadline: null,
    advertiserId: input.advertiserId,
    ownerId: input.ownerId,
    description: input.description ?? null,
    metadata: input.metadata ?? null,
    asset,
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
  for (const field of ["payoutAddress", "refundAddress"] as const) assertCanBePaid(deal, field, deal[field]);
  return deal;
}
