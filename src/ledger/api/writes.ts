import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { parseInput } from "../../common/input.ts";
import type { Accepted } from "../rules/model.ts";
import { type Prepared, type PreparedTransfer, prepareHold, prepareTransfer } from "../rules/prepare.ts";
import { holdInput, transferInput } from "../rules/schemas.ts";
import { isRefused, orRefusal, type Submit } from "../write/post.ts";
import { type BatchInput, batchInput, MAX_BATCH_TRANSFERS, type ReversalInput } from "./inputs.ts";
import type { BatchResult, HoldView, TransferView } from "./views.ts";

export type HoldInput = z.output<typeof holdInput>;

export async function submitOne(submit: Submit, operation: Prepared): Promise<Accepted> {
  const [outcome] = await submit([operation], false);
  if (outcome?.status === "refused") throw new HoldfastError(outcome.refusal.code, outcome.refusal.message);
  if (!outcome || outcome.status === "skipped") throw new Error("A lone operation got no outcome");
  return outcome;
}

/** Made from the request, which spares a read. The fingerprint vouches that a replay's content is the stored one. */
function viewOf(transfer: PreparedTransfer, createdAt: Date): TransferView {
  const { txRef, key, type, description = null, metadata = {}, pins = [], guards = [], reverses = null } = transfer;
  const entries = transfer.entries.map((entry) => ({
    account: entry.account,
    asset: entry.asset,
    ...(entry.debit === undefined ? { credit: entry.credit } : { debit: entry.debit }),
    ...(entry.type !== undefined && entry.type !== type && { type: entry.type }),
    ...(entry.hold !== undefined && { hold: entry.hold }),
  }));
  return { txRef, key, type, description, metadata, entries, pins, guards, reverses, reference: null, createdAt };
}

export function callersTransfer(input: unknown): PreparedTransfer {
  return prepareTransfer("caller", { kind: "transfer", ...parseInput(transferInput, input) });
}

export function mirrorOf(original: TransferView, { type = "REVERSAL", ...rest }: ReversalInput): PreparedTransfer {
  const entries = original.entries.map(({ account, asset, debit, credit }) => ({
    account,
    asset,
    debit: credit,
    credit: debit,
  }));
  const mirror = prepareTransfer("caller", { kind: "transfer", ...rest, type, entries, reverses: original.txRef });
  return { ...mirror, originalCreatedAt: original.createdAt };
}

export async function postTransfer(submit: Submit, transfer: PreparedTransfer): Promise<TransferView> {
  return viewOf(transfer, (await submitOne(submit, transfer)).at);
}

// Each transfer is parsed alone, so that a bad one is refused alone.
const batchEnvelope = batchInput.extend({ transfers: z.array(z.unknown()) });

export async function postBatch(submit: Submit, input: BatchInput): Promise<BatchResult[]> {
  const { transfers, atomic = false } = parseInput(batchEnvelope, input);
  if (transfers.length > MAX_BATCH_TRANSFERS) {
    throw new HoldfastError(
      "LIMIT_EXCEEDED",
      `A batch has at most ${MAX_BATCH_TRANSFERS} transfers, not ${transfers.length}`,
    );
  }
  if (transfers.length === 0) return [];
  const items = transfers.map((transfer) => orRefusal(() => callersTransfer(transfer)));
  return (await submit(items, atomic)).map((outcome, place) => {
    const item = items[place];
    if (isRefused(outcome)) return { status: "refused", ...outcome.refusal };
    if (outcome.status === "skipped" || !item || isRefused(item)) return { status: "skipped" };
    return { status: outcome.status, ...viewOf(item, outcome.at) };
  });
}

/** A repeat gets the first answer, in which the hold is open, whatever has become of it since. */
export async function postHold(submit: Submit, input: HoldInput): Promise<HoldView> {
  const hold = prepareHold("caller", { kind: "hold", ...parseInput(holdInput, input) });
  const { id, key, account, asset, amount, expiresAt = null } = hold;
  const { at } = await submitOne(submit, hold);
  return { id, key, account, asset, amount, captured: 0n, status: "open", createdAt: at, expiresAt, endedAt: null };
}
