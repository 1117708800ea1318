import { createHash } from "node:crypto";
import { v4 as uuidV4 } from "uuid";

export type PaymentKind = "collection" | "disbursement";

export type PaymentOrder = { kind: PaymentKind; reference: string; msisdn: string; amount: bigint };

export type RequestOutcome = { outcome: "accepted" } | { outcome: "refused"; reason: string };

export type PaymentStatus =
  /** The provider shows no such payment. It may yet. */
  | { state: "unknown" }
  | { state: "pending" }
  | { state: "succeeded"; transactionId: string | null }
  | { state: "failed"; reason: string }
  /** The provider holds another amount, currency or party under this reference. */
  | { state: "mismatch"; detail: string };

/** A mobile money operator. Whatever a call throws means that its outcome is unknown. */
export type Provider = {
  name: string;
  /** Safe to repeat. `refused` means that the provider said why and shows no record of the payment. */
  request(order: PaymentOrder): Promise<RequestOutcome>;
  status(order: PaymentOrder): Promise<PaymentStatus>;
  /** Our own balances with the provider, as it writes them. */
  balances(): Promise<Record<PaymentKind, string>>;
};

/** A provider gave no usable answer. The message holds no phone number and no secret. */
export class ProviderError extends Error {
  override readonly name = "ProviderError";
}

/** The same key always gives the same reference. MTN takes only UUIDs that are marked as version 4. */
export function referenceFor(key: string): string {
  return uuidV4({ random: createHash("sha256").update(key).digest().subarray(0, 16) });
}
