import { HoldfastError } from "../../common/errors.ts";
import { type Actor, type DealCommand, type DealCommandName, type DealStatus, dealStatus } from "../messages.ts";
import type { Deal } from "./model.ts";

type Parties = Pick<Deal, "id" | "status" | "advertiserId" | "ownerId">;
type Roles = readonly Actor["role"][];

function inEach(statuses: readonly DealStatus[], roles: Roles): Partial<Record<DealStatus, Roles>> {
  return Object.fromEntries(statuses.map((status) => [status, roles]));
}

// Returns can be on their way in any state, so even a deal that has ended may need an address or a retry.
const everyState = dealStatus.exclude(["ACCEPTED"]).options;

/** Who may give each command, in each state in which anyone may. */
export const permissions: Record<DealCommandName, Partial<Record<DealStatus, Roles>>> = {
  markDelivered: { FUNDED: ["owner", "system"] },
  confirmDelivery: { DELIVERY_VERIFYING: ["advertiser", "system", "operator"] },
  cancel: { AWAITING_PAYMENT: ["advertiser", "owner", "system", "operator"], FUNDED: ["owner", "system", "operator"] },
  openDispute: inEach(["FUNDED", "DELIVERY_VERIFYING"], ["advertiser", "owner", "system"]),
  resolveDispute: { DISPUTED: ["operator"] },
  reviewDeposit: { AWAITING_PAYMENT: ["operator"] },
  setAddress: inEach(everyState, ["advertiser", "owner", "operator"]),
  // The side that the delay costs.
  extendDeadline: {
    AWAITING_PAYMENT: ["owner", "operator"],
    FUNDED: ["advertiser", "operator"],
    DELIVERY_VERIFYING: ["owner", "operator"],
    DISPUTED: ["operator"],
  },
  retryTransfer: inEach(everyState, ["operator"]),
};

function assertParty(deal: Parties, { role, id }: Actor): void {
  const partyId = role === "advertiser" ? deal.advertiserId : role === "owner" ? deal.ownerId : id;
  if (id !== partyId) throw new HoldfastError("FORBIDDEN", `${id} is not the ${role} of deal ${deal.id}.`);
}

export function assertAllowed(deal: Parties, { name, actor }: DealCommand): void {
  assertParty(deal, actor);
  const rolesByState = permissions[name];
  const rolesNow = rolesByState[deal.status];
  const roles = rolesNow ?? [...new Set(Object.values(rolesByState).flat())];
  if (!roles.includes(actor.role)) {
    const when = rolesNow ? ` while the deal is ${deal.status}` : "";
    const hint = name === "cancel" ? " Use openDispute to ask for the money back." : "";
    throw new HoldfastError("FORBIDDEN", `${name}${when} is for: ${roles.join(", ")}; not the ${actor.role}.${hint}`);
  }
  if (!rolesNow) {
    const states = Object.keys(rolesByState).join(" or ");
    throw new HoldfastError("INVALID_STATE", `${name} needs a deal that is ${states}, and this one is ${deal.status}.`);
  }
}
