import { HoldfastError } from "../../common/errors.ts";
import { formatTon } from "../../common/money/format.ts";
import type { Route } from "../../rails/ton/rules/index.ts";
import { assertSpendable, canReceive, isDust, type Transfer, wouldBeBurnt } from "../../rails/ton/rules/index.ts";
import type { Actor } from "../messages.ts";
import { type Cause, type Draft, record } from "./draft.ts";
import { type CustomerTransfer, type Deal, hasEnded, isCustomerTransfer } from "./model.ts";
import { feeFor, reroute, settledShares } from "./routes.ts";

export type AddressField = "payoutAddress" | "refundAddress";

/** The address without which a transfer cannot be sent, if there is one. */
export function missingAddress(transfers: readonly Transfer[]): AddressField | null {
  const homeless = transfers.filter(({ destination }) => destination === null);
  if (homeless.length === 0) return null;
  return homeless.some(({ purpose }) => purpose === "payout") ? "payoutAddress" : "refundAddress";
}

/** A transfer that its address would burn loses that address, so the deal asks for another. */
export function dropBurningAddresses(draft: Draft): void {
  draft.transfers = draft.transfers.map((transfer) =>
    isCustomerTransfer(transfer) && wouldBeBurnt(transfer)
      ? reroute(draft, transfer, { destination: null, memo: null })
      : transfer,
  );
}

function fieldFor(draft: Draft, role: Actor["role"]): AddressField {
  if (role !== "operator") return role === "owner" ? "payoutAddress" : "refundAddress";
  const missing = missingAddress(draft.transfers);
  if (missing) return missing;
  throw new HoldfastError(
    "INVALID_STATE",
    "An operator may set only an address that the deal waits for; it waits for none.",
  );
}

/** Refuses an address, in raw form, at which the deal's asset would not arrive. */
export function assertCanBePaid({ asset, terms }: Deal, field: string, address: string | null): void {
  if (address === null) return;
  assertSpendable(address, field);
  if (!canReceive(asset, address)) throw cannotReceiveUsdt(field);
  if (address !== terms.jettonMaster) return;
  throw new HoldfastError("INVALID_INPUT", `${field}: is USDT's own master contract. Give the address of a wallet.`);
}

function cannotReceiveUsdt(field: string): HoldfastError {
  return new HoldfastError(
    "INVALID_INPUT",
    `${field}: is on the masterchain (workchain -1), where USDT cannot be received; give a basechain address`,
  );
}

/** A share that is already decided cannot turn into dust, so it needs an address that it is large enough to reach. */
function assertShareCanReach(draft: Draft, purpose: "payout" | "refund", route: Route): void {
  const { deal } = draft;
  const shares = settledShares(deal);
  const shareNano = shares ? shares[`${purpose}Nano`] + shares[`${purpose}FeeNano`] : 0n;
  const feeNano = feeFor(draft, deal.asset, route);
  if (shareNano === 0n || !isDust(shareNano, feeNano)) return;
  throw new HoldfastError(
    "INVALID_INPUT",
    `address: is on the masterchain, where a transfer costs ${formatTon(feeNano)}. The ${purpose} of ` +
      `${formatTon(shareNano)} is too small for that; give a basechain address`,
  );
}

export function setAddress(draft: Draft, route: Route, cause: Cause & { actor: Actor }): void {
  const { deal } = draft;
  const field = fieldFor(draft, cause.actor.role);
  const purpose = field === "payoutAddress" ? "payout" : "refund";
  assertCanBePaid(deal, "address", route.destination);
  // A transfer that was signed loses its address only when none of its messages has paid.
  const isFixed = ({ signed, destination }: Transfer) => signed && destination !== null;
  const follows = (transfer: Transfer): transfer is CustomerTransfer =>
    isCustomerTransfer(transfer) &&
    !isFixed(transfer) &&
    (transfer.purpose === purpose || (transfer.purpose === "return" && purpose === "refund"));
  const isStuck = ({ asset, status, destination }: Transfer) =>
    asset === "USDT" && (status === "failed" || destination === null);
  // Anyone can cause a return, so a signed one keeps its own route and fixes nothing else.
  if (draft.transfers.some((transfer) => transfer.purpose === purpose && isFixed(transfer))) {
    // A return that has no way back may still be given one.
    const lost = draft.transfers.filter(follows).filter((each) => isStuck(each) || each.destination === null);
    if (lost.length === 0) {
      throw new HoldfastError("INVALID_STATE", `${field} can no longer change: a transfer to it has been signed.`);
    }
    if (lost.some(({ asset }) => route.destination !== null && !canReceive(asset, route.destination)))
      throw cannotReceiveUsdt("address");
  }
  const awaitsUnfreeze = purpose === "refund" && deal.progress.owedBack.length > 0;
  if (hasEnded(deal) && !draft.transfers.some(follows) && !awaitsUnfreeze) {
    throw new HoldfastError("INVALID_STATE", `The deal is ${deal.status} and has nothing left to send to ${field}.`);
  }
  assertShareCanReach(draft, purpose, route);

  const memoField = `${purpose}Memo` as const;
  const data = {
    field,
    address: route.destination,
    memo: route.memo,
    previous: deal[field],
    previousMemo: deal[memoField],
  };
  deal[field] = route.destination;
  deal[memoField] = route.memo;
  // A return that is too small for the new route keeps the one that it has.
  const canReach = ({ asset, amountNano, withheldNano }: CustomerTransfer) =>
    !isDust(amountNano + withheldNano, feeFor(draft, asset, route));
  draft.transfers = draft.transfers.map((transfer) => {
    if (!follows(transfer) || !canReach(transfer)) return transfer;
    // The old address may be why USDT failed, so the new one is tried with no operator.
    return reroute(draft, isStuck(transfer) ? { ...transfer, status: "pending", failure: null } : transfer, route);
  });
  record(draft, "addressSet", { cause, data });
}
