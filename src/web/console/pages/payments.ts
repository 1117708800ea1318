import type { PaymentView } from "../../../matchmaking/messages.ts";
import type { PaymentStory, Player } from "../../../oversight/reports/views.ts";
import { ugx } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get } from "../api.ts";
import type { Action } from "../parts/dialog.ts";
import { choice, reasonField } from "../parts/fields.ts";
import { type Columns, filters, pagedTable, type Visit } from "../parts/lists.ts";
import { badge, card, code, facts, heading, linkTo, notice, quoted, row, time, timeAndAge } from "../parts/parts.ts";
import { allowedActions, timeline, workflowLink } from "../parts/timeline.ts";
import { inWords, shortened } from "../parts/words.ts";
import { stakeColumns } from "./queue.ts";

const statusOf = ({ status, overdue }: PaymentView) => badge(overdue ? "overdue" : status);
const directionOf = ({ kind }: PaymentView) => (kind === "collection" ? "From the player" : "To the player");

const paymentColumns: Columns<PaymentView> = {
  Payment: ({ paymentId }) => linkTo("payment", paymentId),
  Status: statusOf,
  Direction: directionOf,
  Player: ({ playerId }) => linkTo("player", playerId),
  "#Amount": ({ amount }) => ugx(amount),
  "Made (UTC)": ({ createdAt }) => time(createdAt),
};

const resolve = ({ paymentId, amount }: PaymentView): Action => ({
  label: "Resolve payment",
  about: `Look for ${ugx(amount)} under the reference ${paymentId} in the provider's statement.`,
  path: `momo_payments/${paymentId}/resolve`,
  fields: () => [
    choice("moved", "The statement shows that", { yes: "The money moved", no: "The money did not move" }),
    reasonField(),
  ],
  body: (values) => ({ succeeded: values("moved") === "yes" }),
  movesMoney: true,
  done: "The payment is resolved.",
});

export async function paymentsPage(visit: Visit): Promise<Child[]> {
  const { filter, chips } = filters(visit, {
    Pending: { status: "pending" },
    Failed: { status: "failed" },
    Deposits: { kind: "collection" },
    Withdrawals: { kind: "disbursement" },
  });
  const source = { route: "momo_payments", filter, whenEmpty: "There is no such payment." };
  return [heading("MoMo payments"), chips, await pagedTable(visit, source, paymentColumns)];
}

export async function paymentPage({ id }: Visit): Promise<Child[]> {
  const story = await get<PaymentStory>(`console/momo_payments/${encodeURIComponent(id)}`);
  const { payment } = story;
  const actions = allowedActions(story, { resolve: [resolve(payment)] });
  const advice = payment.overdue
    ? "The provider has given no final answer in time. Resolve it from the provider's statement."
    : "Waiting for the provider's final answer, which usually comes by itself.";
  return [
    heading(`MoMo payment ${shortened(payment.paymentId)}`, statusOf(payment), workflowLink(story)),
    actions && notice(payment.overdue ? "warn" : "plain", el("strong", {}, advice), actions),
    card(
      "Payment",
      facts({
        Reference: code(payment.paymentId),
        Amount: `${ugx(payment.amount)} ${directionOf(payment).toLowerCase()}`,
        Player: linkTo("player", payment.playerId),
        "Queue entry": payment.queueId && linkTo("stake", payment.queueId),
        Withdrawal: payment.withdrawalId && code(payment.withdrawalId),
        Provider: payment.provider,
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
  const [player, stakes, payments] = await Promise.all([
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
        Number: player.phone,
        Credit: row(ugx(player.credit), linkTo("account", `PLAYER_FEE_EXEMPT:${playerId}`)),
        Winnings: row(ugx(player.winnings), linkTo("account", `PLAYER_WINNINGS:${playerId}`)),
      }),
    ),
    card("Stakes", stakes),
    card("MoMo payments", payments),
  ];
}
