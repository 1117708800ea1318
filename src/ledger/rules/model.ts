import type { Refusal } from "../../common/errors.ts";
import type { HoldOperation, ReleaseOperation, TransferOperation } from "../operations.ts";

/** Who asks. Each has its own keys and its own books. */
export type Origin = "service" | "caller";

export type Pin = { account: string; snapshot: string };

/** The available balance that the caller expects before the transfer. */
export type Guard = { account: string; asset: string; balance: bigint };

export type Transfer = TransferOperation & {
  metadata?: Record<string, unknown>;
  pins?: Pin[];
  guards?: Guard[];
  /** The txRef of the transfer that this one mirrors. Each is reversed at most once. */
  reverses?: string;
};

export type Hold = HoldOperation & { expiresAt?: Date };

export type Operation = Transfer | Hold | ReleaseOperation;

/** `id` is the transfer's txRef or the hold's id, and `at` is when the operation first took effect. */
export type Accepted = { status: "applied" | "replayed"; id: string; at: Date };

export type Refused = { status: "refused"; refusal: Refusal };

/** `skipped` is for the others in an atomic list that had a refusal. */
export type Outcome = Accepted | Refused | { status: "skipped" };

export type Balance = { ledger: bigint; available: bigint };
