import type { PaymentView } from "../../../matchmaking/messages.ts";
import type { PaymentStory, Player } from "../../../oversight/reports/views.ts";
import { ugx } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get } from "../api.ts";
import { player } from "../links/players.ts";
import { workflowLink } from "../links/subjects.ts";
import type { Action } from "../parts/dialog.ts";
import { choice, reasonField } from "../parts/fields.ts";
import { byStatus, filters } from "../parts/filters.ts";
import { type Columns, pagedTable, type Visit } from "../parts/lists.ts";
import { badge, card, code, facts, heading, linkTo, notice, quoted, row, time, timeAndAge } from "../parts/parts.ts";
import { allowedActions, timeline } from "../parts/timeline.ts";
import { inWords, providerNames, referenceOf, shortened } from "../parts/words.ts";
import { paymentStatuses } from "../statuses.ts";
import { stakeColumns } from "./queue.ts";

const statusOf = ({ status, overdue }: PaymentView) => badge(overdue ? "overdue" : status);
const directionOf = ({ kind }: PaymentView) => (kind === "collection" ? "From the player" : "To the player");

const providerOf = ({ provider }: PaymentView) => providerNames[provider] ?? provider;

const paymentColumns: Columns<PaymentView> = {
  Payment: ({ paymentId }) => linkTo("payment", paymentId),
  Status: statusOf,
  Direction: directionOf,
  Player: ({ playerId }) => player(playerId),
  Provider: providerOf,
  "#Amount": ({ amount }) => ugx(amount),
  "Made (UTC)": ({ createdAt }) => time(createdAt),
};

const resolve = (payment: PaymentView): Action => ({
  label: "Resolve payment",
  about: `Look for ${ugx(payment.amount)} under the reference ${referenceOf(payment)} in the statement of ${providerOf(payment)}.`,
  path: `momo_payments/${payment.paymentId}/resolve`,
  fields: () => [
    choice("moved", "The statement shows that", { yes: "The money moved", no: "The money did not move" }),
    reasonField(),
  ],
  body: (values) => ({ succeeded: values("moved") === "yes" }),
  movesMoney: true,
  done: "The payment is resolved.",
});

export async function paymentsPage(visit: Visit): Promise<Child[]> {
  const { filter, chips } = filters(
    visit,
    {
      ...byStatus(paymentStatuses),
      Deposits: { kind: "collection" },
      Withdrawals: { kind: "disbursement" },
    },
    { menus: { status: paymentStatuses }, isDated: true },
  );
  const source = { route: "momo_payments", filter, whenEmpty: "No payments to show." };
  return [heading("Mobile money payments"), chips, await pagedTable(visit, source, paymentColumns)];
}

export async function paymentPage({ id }: Visit): Promise<Child[]> {
  const story = await get<PaymentStory>(`console/momo_payments/${encodeURIComponent(id)}`);
  const { payment } = story;
  const actions = allowedActions(story, { resolve: [resolve(payment)] });
  const advice = payment.overdue
    ? "The provider has given no final answer in time. Resolve it from the provider's statement."
    : "Waiting for the provider's final answer, which usually comes by itself.";
  return [
    heading(`Payment ${shortened(payment.paymentId)}`, statusOf(payment), workflowLink(story)),
    actions && notice(payment.overdue ? "warn" : "plain", el("strong", {}, advice), actions),
    card(
      "Payment",
      facts({
        Id: payment.paymentId !== referenceOf(payment) && code(payment.paymentId),
        Reference: code(referenceOf(payment)),
        Amount: `${ugx(payment.amount)} ${directionOf(payment).toLowerCase()}`,
        Player: player(payment.playerId),
        Stake: payment.queueId && linkTo("stake", payment.queueId),
        Withdrawal: payment.withdrawalId && code(payment.withdrawalId),
        Provider: providerOf(payment),
        "Requests sent": `${payment.requests}`,
        "Provider's answer": payment.answer ? inWords(payment.answer) : "None",
        "Provider's reason": quoted(payment.failureReason),
        "Provider's id": payment.providerTransactionId && code(payment.providerTransactionId),
        Resolution: quoted(payment.resolution),
        Made: timeAndAge(payment.createdAt),
      }),
    ),
    timeline(story),
  ];
}

export async function playerPage(visit: Visit): Promise<Child[]> {
  const playerId = visit.id;
  const ofPlayer = (route: string) => ({ route, filter: { playerId }, cursorName: route, whenEmpty: "None." });
  const [standing, stakes, payments] = await Promise.all([
    get<Player>(`console/players/${encodeURIComponent(playerId)}`),
    pagedTable(visit, ofPlayer("queue"), stakeColumns),
    pagedTable(visit, ofPlayer("momo_payments"), paymentColumns),
  ]);
  return [
    heading(`Player ${shortened(playerId)}`),
    card(
      "Available now",
      facts({
        Id: code(playerId),
        Number: standing.phone,
        Credit: row(ugx(standing.credit), linkTo("account", `PLAYER_FEE_EXEMPT:${playerId}`)),
        Winnings: row(ugx(standing.winnings), linkTo("account", `PLAYER_WINNINGS:${playerId}`)),
      }),
    ),
    card("Stakes", stakes),
    card("Payments", payments),
  ];
}
