import type { Payment } from "./model.ts";

/** What follows from the provider's answers about a payment, short of its final word. */

/** A provider can accept a request before its look-ups show it. */
const LOOK_UP_LAG_SECONDS = 120;

/** The `reason` of a payment that our own settings or an outage kept from the provider. */
export const SERVICE_UNAVAILABLE = "SERVICE_UNAVAILABLE";
/** The `reason` of a collection that the provider never showed. */
export const NOT_FOUND = "NOT_FOUND";

/** The provider knows the payment by this. */
export function referenceOf({ id, reusedReference }: Payment): string {
  return reusedReference ?? id;
}

export function mayBeTaken({ requests, refusals, shown }: Payment): boolean {
  return shown || requests > refusals;
}

/** A provider that has lost a reference would pay it again. A second prompt costs nothing until the player approves it. */
export function mayBeSent({ kind, shown, acknowledged }: Payment): boolean {
  return !shown && !(acknowledged && kind === "disbursement");
}

/** Before its first request, the provider showed a payout to the player that this database never sent. */
export function metUnknownPayout({ unknownNumber }: Payment): boolean {
  return unknownNumber !== null;
}

function isNotFoundFor({ notFoundSince, notFoundAt }: Payment, seconds: number): boolean {
  return (
    notFoundSince !== null && notFoundAt !== null && notFoundAt.getTime() - notFoundSince.getTime() >= seconds * 1000
  );
}

/** The provider had the payment, and now says that it has none. */
export function hasVanished(payment: Payment): boolean {
  return !mayBeSent(payment) && isNotFoundFor(payment, payment.shown ? 0 : LOOK_UP_LAG_SECONDS);
}

/** Any prompt would long have lapsed, and the provider has never shown one. */
export function neverArrived(payment: Payment): boolean {
  return payment.kind === "collection" && !payment.shown && isNotFoundFor(payment, payment.notFoundSeconds);
}

/** It was failed because it never arrived: neither the provider nor an operator has said so. */
export function isPresumedFailed({ status, answer, resolution }: Payment): boolean {
  return status === "failed" && answer === null && resolution === null;
}

/** The stake's payment deadline has passed, and waits for one more look-up. */
export function awaitsLastCheck(payment: Payment | null): boolean {
  return payment?.status === "pending" && payment.lastCheck === "due";
}
