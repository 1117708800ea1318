import type { DealCommandName } from "../../../deals/messages.ts";
import { capitalised } from "../components.ts";
import type { OperationNotes } from "../model.ts";

const commands: Record<DealCommandName, { id: string; about: string; body?: string }> = {
  markDelivered: {
    id: "markDelivered",
    about: "The owner or the system says that a `FUNDED` deal has been delivered, which starts the time to verify it.",
  },
  confirmDelivery: {
    id: "confirmDelivery",
    about:
      "The advertiser, the system or an operator accepts the delivery. The deal is `SETTLING` until the price, less the commission, has reached the owner.",
  },
  cancel: {
    id: "cancelDeal",
    about:
      "Either party can cancel before the deal is funded. After that the owner, the system or an operator can, and the advertiser opens a dispute instead.",
  },
  openDispute: {
    id: "openDispute",
    about: "Stops a funded deal until an operator rules on it. The `reason` goes into the event `deal.disputed`.",
  },
  resolveDispute: {
    id: "resolveDispute",
    about: "Settles a `DISPUTED` deal. Only an operator may, so this works only under /admin.",
    body: "ResolveDispute",
  },
  reviewDeposit: {
    id: "reviewDeposit",
    about:
      "Funds a deal whose large deposit waits for review, or cancels it and returns the coins. Only an operator may, so this works only under /admin.",
    body: "ReviewDeposit",
  },
  setAddress: {
    id: "setAddress",
    about:
      "The owner sets the payout address and the advertiser the refund address, until that transfer is signed. An operator may set the one that the deal waits for.",
    body: "SetAddress",
  },
  extendDeadline: {
    id: "extendDeadline",
    about:
      "The side that the delay costs may extend: the owner for payment and verification, the advertiser for delivery. An operator may too.",
    body: "ExtendDeadline",
  },
  retryTransfer: {
    id: "retryTransfer",
    about: "Signs a failed payout, refund or return again. Only an operator may, so this works only under /admin.",
  },
};

/** The routes that the backend and the operators both have. */
function sharedOperations(prefix: string, audience: "" | "admin"): OperationNotes {
  const idOf = (id: string) => (audience ? `${audience}${capitalised(id)}` : id);
  const commandNotes = Object.entries(commands).map(([name, { id, about, body = "DealCommand" }]) => [
    `POST ${prefix}/deals/{id}/${name}`,
    { id: idOf(id), about, body: `${capitalised(audience)}${body}Input`, reply: "Deal", errors: ["INVALID_STATE"] },
  ]);
  return {
    [`GET ${prefix}/deals`]: {
      id: idOf("listDeals"),
      about: "Lists the deals that pass every filter.",
      reply: "DealPage",
    },
    [`GET ${prefix}/deals/{id}`]: {
      id: idOf("getDeal"),
      about: "Gives the deal as it is stored now, also long after it has ended.",
      reply: "Deal",
    },
    [`POST ${prefix}/deals/{id}/link`]: {
      id: idOf("createCheckoutLink"),
      about:
        "Send the payer to this link. The page shows what is still to pay, with a QR code, and follows the payment until the deal is funded. It shows this deal alone, changes nothing, and has no party's id or address.",
      reply: "CheckoutLink",
    },
    [`GET ${prefix}/deals/{id}/events`]: {
      id: idOf("listDealEvents"),
      about: "Lists all that has happened to the deal, each event with who caused it and the reason that they gave.",
      reply: "DealEventPage",
    },
    ...Object.fromEntries(commandNotes),
  };
}

export const dealOperations: OperationNotes = {
  "POST /api/v1/deals": {
    id: "openDeal",
    about:
      "Opens a deal on which both sides have agreed, and gives it a deposit address of its own. `dealId` is the idempotency key: a repeat with the same input gives the same deal.",
    body: "DealInput",
    reply: "Deal",
    errors: ["IDEMPOTENCY_CONFLICT", "INVALID_STATE"],
  },
  ...sharedOperations("/api/v1", ""),
  "GET /api/v1/events": {
    id: "listEvents",
    about:
      "Gives the same events as the webhook, and skips none. `nextCursor` is never null: keep it and ask again. A page with no items means that you have caught up.",
    reply: "EventPage",
  },
};

export const adminDealOperations = sharedOperations("/admin", "admin");
