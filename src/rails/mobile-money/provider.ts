import { createHash } from "node:crypto";
import { v4 as uuidV4 } from "uuid";

export type PaymentKind = "collection" | "disbursement";

export type PaymentOrder = { kind: PaymentKind; reference: string; msisdn: string; amount: bigint };

/** Trouble that is not the player's doing, for operators. It holds no phone number and no secret. */
export type Fault = {
  /** What the provider said or failed to say, and what to check. */
  message: string;
  /** The setting or the arrangement that is wrong. Absent for an outage or a rate limit, which pass by themselves. */
  setting?: string | undefined;
};

/** What became of one request. Where that is unknown, the call throws instead. */
export type RequestOutcome =
  /** A duplicate counts too. Only a status says how the payment ends. */
  | { outcome: "accepted" }
  /** Refused outright for a wallet, a limit or a lack of funds. The player is shown the reason, which is a code. */
  | { outcome: "refused"; reason: string }
  /** Certainly not taken, and not for the player's sake: it never left, or got 400, 401, 403, 429 or a setting's code. */
  | { outcome: "notTaken"; fault: Fault };

/** Every state but `unknown` means that the provider holds a payment under the reference. */
export type PaymentStatus =
  /** The provider says that it has no such payment. It may yet. */
  | { state: "unknown" }
  | { state: "pending" }
  | { state: "succeeded"; transactionId: string | null }
  | { state: "failed"; reason: string }
  /** The provider holds another amount, currency or party under this reference. Not every provider shows those. */
  | { state: "mismatch"; detail: string; hasFailed?: true };

export type ProviderEnvironment = "test" | "live";

/** A mobile money operator. Whatever a call throws means that its outcome is unknown. */
export type Provider = {
  name: string;
  /** Whether its money is real, and the setting that says so. */
  environment: { kind: ProviderEnvironment; setting: string };
  /** The limit that `status` keeps to. */
  statusRequestsPerSecond: number;
  /** Safe to repeat. It speaks of this request alone: an earlier one under the same reference may have been taken. */
  request(order: PaymentOrder): Promise<RequestOutcome>;
  /** It is also asked about references that were never sent, so an answer that shows neither way must throw. */
  status(order: PaymentOrder): Promise<PaymentStatus>;
  /** Our own balances with the provider, as decimals. Payouts come from `disbursement`, which may be its only wallet. */
  balances(): Promise<{ collection?: string; disbursement: string }>;
};

/** A provider gave no usable answer. The message holds no phone number and no secret. */
export class ProviderError extends Error {
  override readonly name = "ProviderError";
  readonly fault: Fault;
  /** The call failed before any of it can have reached the provider, as when there is no token or no connection. */
  readonly neverLeft: boolean;

  constructor(message: string, { setting, neverLeft = false }: Pick<Fault, "setting"> & { neverLeft?: boolean } = {}) {
    super(message);
    this.fault = { message, setting };
    this.neverLeft = neverLeft;
  }
}

const BEFORE_CONNECTING =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT|ERR_TLS_CERT_\w+|\w*CERT\w*|UNABLE_TO_VERIFY_\w+)$/;

/** Whether `fetch` failed before it had a connection to write to. */
export function failedToConnect(error: unknown): boolean {
  const cause = (error as { cause?: { code?: string; syscall?: string } }).cause;
  return cause?.syscall === "connect" || BEFORE_CONNECTING.test(cause?.code ?? "");
}

/** The same key always gives the same reference. MTN takes only UUIDs that are marked as version 4. */
export function referenceFor(key: string): string {
  return uuidV4({ random: createHash("sha256").update(key).digest().subarray(0, 16) });
}
