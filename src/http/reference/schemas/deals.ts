import type { FieldNote, SchemaNote } from "../model.ts";
import { sample } from "./samples.ts";

const PRICE = "50000000000";

const terms: Record<string, FieldNote> = {
  advertiserId: ["Your id for the party who pays.", "ad-1"],
  ownerId: ["Your id for the party who delivers and is paid.", "own-1"],
  description: ["What is being bought. The checkout page shows it to the payer.", "One pinned post for 24 hours"],
  payoutAddress: ["Where the owner is paid. Without one, the payout waits for `setAddress`.", sample.ownerAddress],
  refundAddress: "Where a refund goes. Without one it goes to the sender, if a single wallet paid.",
};

/** Each command's body, for the backend and for operators, whose `actor` is optional. */
function command(
  name: string,
  about: string,
  actor: object,
  fields: Record<string, FieldNote> = {},
): Record<string, SchemaNote> {
  const reason = "Why. It is kept in the deal's history and sent with the event.";
  const note = (who: FieldNote) => ({
    about,
    fields: { actor: who, reason, ...fields },
    parts: { actor: "ActorInput" },
  });
  return {
    [`${name}Input`]: note([
      "Who is acting. You vouch for them, and Holdfast checks that they may do this now.",
      actor,
    ]),
    [`Admin${name}Input`]: note("The operator who is acting. It may be left out."),
  };
}

const owner = { role: "owner", id: "own-1" };
const operator = { role: "operator", id: "on-call" };

const cause = {
  actor: "Who caused the event. The role `service` is Holdfast itself, acting on a deadline or on the chain.",
  reason: "The reason that the actor gave, if any.",
};

function webhook(about: string, data: string | undefined, type: string): SchemaNote {
  const fields: Record<string, FieldNote> = {
    id: ["The event's id. A repeat has the same one.", "5f0c1c1e-8d0a-5b53-9a55-0d1f6a3c7e42"],
    type: ["What happened. Ignore a type that you do not know.", type],
    timestamp: "When it happened.",
    data: "The deal, stake, session or withdrawal after the change, or the facts of an alert.",
    ...cause,
  };
  return { about, fields, parts: { actor: "Actor", ...(data && { data }) } };
}

export const dealSchemas: Record<string, SchemaNote> = {
  DealInput: {
    about: "The terms of a new deal. They cannot be changed later, but for the addresses and the deadlines.",
    fields: {
      ...terms,
      dealId: ["A UUID that you choose. It is the idempotency key.", sample.dealId],
      asset: "The asset of the price. The default is TON.",
      amount: [
        "The price in the asset's smallest unit: nanoTON, or millionths of USDT. The least is 0.5 TON by default.",
        PRICE,
      ],
      amountNano: "The price of a TON deal, in place of `amount`.",
      commissionBps: "The platform's share of the price in basis points, in place of COMMISSION_BPS.",
      onVerificationTimeout: "What happens when nobody verifies the delivery in time. The default is `dispute`.",
      deadlines: "How long each stage may take, in place of the service's settings.",
    },
    parts: { deadlines: "DeadlinesInput" },
  },
  DeadlinesInput: {
    about: "Each deadline runs from the moment at which the deal enters its state.",
    fields: {
      paymentSeconds: ["The time to pay, after which the deal expires.", 86_400],
      deliverySeconds: ["The time to deliver, after which the payment is refunded.", 259_200],
      verificationSeconds: ["The time to verify the delivery.", 86_400],
      disputeSeconds: ["The time to rule on a dispute, after which operators are alerted.", 604_800],
    },
  },
  Deal: {
    about: "The deal.",
    fields: {
      ...terms,
      status: ["Where the deal stands.", "AWAITING_PAYMENT"],
      version: ["Grows with every change, so of two copies the higher is the newer.", 2],
      asset: ["The asset of the price.", "TON"],
      amount: ["The price in the asset's smallest unit.", PRICE],
      amountNano: ["The price, under its first name.", PRICE],
      received: ["All that has arrived and been confirmed in the deal's asset, with what went back.", "0"],
      receivedNano: ["What has been received, under its first name.", "0"],
      missing: ["What the payer still has to send, in the asset's smallest unit. It is 0 once nothing is owed.", PRICE],
      commissionBps: ["The platform's share of the price in basis points.", 1000],
      depositAddress: ["The deal's own wallet, which the advertiser pays.", sample.depositAddress],
      paymentLink: [
        "Opens a wallet to pay what is missing. Once nothing is owed it names no amount.",
        `ton://transfer/${sample.depositAddress}?amount=${PRICE}`,
      ],
      payoutMemo: "The text comment that goes with the payout.",
      refundMemo: "The text comment that goes with a refund.",
      deadline: ["When the current stage runs out.", "2030-02-01T12:00:00.000Z"],
      waitingFor: ["What has to happen next, or null once nothing does.", "payment"],
      transfers: ["The deal's transfers on the chain, with at most 50 deposits and 50 returns.", []],
    },
    parts: { status: "DealStatus", waitingFor: "DealWait" },
  },
  DealStatus: { about: "The state of a deal. The last five are final." },
  DealWait: { about: "What a deal can wait for." },
  DealTransfer: {
    about: "One transfer on the chain, into or out of the deal's wallet.",
    fields: {
      direction: "Whether it enters or leaves the deal's wallet.",
      purpose: "What it is for. A `return` gives back coins that were too few, too many or too late.",
      amount: ["What moved on the chain, in the asset's smallest unit.", PRICE],
      amountNano: ["What moved on the chain, under its first name.", PRICE],
      status: "A deposit is `pending` until it has its confirmations, and a payment until it has landed.",
      address: ["The other side: where the coins came from or go to.", sample.payerAddress],
    },
  },
  DealEvent: {
    about: "One event in a deal's history.",
    fields: {
      ...cause,
      version: ["The deal's version after the event.", 5],
      type: ["What happened, such as `depositConfirmed`, `funded` or `delivered`.", "disputeOpened"],
      status: ["The deal's status after the event.", "DISPUTED"],
      reason: [cause.reason, "The post was deleted after an hour"],
      data: "The figures of the event. They differ by type.",
      timestamp: "When it happened.",
    },
    parts: { actor: "Actor", status: "DealStatus" },
  },
  CheckoutLink: {
    about: "A signed link to the checkout page.",
    fields: {
      url: [
        "Whoever has it can see this deal's payment.",
        `https://pay.example.com/pay#${sample.dealId}.${sample.hash.slice(0, 32)}`,
      ],
    },
  },
  ActorInput: {
    about: "Who gives a command.",
    fields: {
      role: ["`system` is your own backend. `operator` is taken only under /admin.", "system"],
      id: ["For a party, the id that the deal has for it.", "backend"],
    },
  },
  Actor: {
    about: "Who did something.",
    fields: { role: ["In what role they acted.", "advertiser"], id: ["Their id.", "ad-1"] },
  },
  ...command("DealCommand", "A command that needs nothing but its actor.", { role: "system", id: "backend" }),
  ...command("ResolveDispute", "A ruling on a dispute.", operator, {
    ownerShareBps: ["The owner's share of the price in basis points: 0 refunds all, and 10000 releases all.", 5000],
  }),
  ...command("ReviewDeposit", "A decision on a large deposit.", operator, {
    approve: ["True funds the deal. False cancels it and returns the coins.", true],
  }),
  ...command("SetAddress", "A new payout or refund address.", owner, {
    address: ["A TON address in any form, or a ton://transfer link.", sample.ownerAddress],
  }),
  ...command("ExtendDeadline", "More time for the current stage.", owner, {
    seconds: ["How much is added to the current deadline.", 3600],
  }),
  Event: webhook("An event, as the webhook also gives it.", undefined, "deal.funded"),
  DealWebhook: webhook("An event of a deal.", "Deal", "deal.awaiting_payment"),
  StakeWebhook: webhook("An event of a stake.", "Stake", "stake.paying"),
  SessionWebhook: webhook("An event of a session.", "Session", "session.waiting"),
  WithdrawalWebhook: webhook("An event of a withdrawal.", "Withdrawal", "withdrawal.pending"),
  AlertWebhook: webhook("An event for operators.", "Alert", "alert.dispute_overdue"),
  Alert: {
    about: "The facts of an alert. Beside `message` it has the ids and figures of the case.",
    fields: { message: ["What is wrong, and what to do.", "A dispute has had no ruling by its deadline."] },
  },
};
