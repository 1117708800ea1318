import type { StakeView } from "../../../matchmaking/messages.ts";
import type { StakeStory } from "../../../oversight/reports/views.ts";
import { ugx } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get } from "../api.ts";
import { type Action, actionButton } from "../parts/dialog.ts";
import { reasonField } from "../parts/fields.ts";
import { type Columns, filters, pagedTable, type Visit } from "../parts/lists.ts";
import { badge, card, code, facts, heading, linkTo, muted, notice, time, timeAndAge } from "../parts/parts.ts";
import { allowedActions, timeline, workflowLink } from "../parts/timeline.ts";
import { inWords, shortened } from "../parts/words.ts";

const credit = ({ queueId, amount }: StakeView): Action => ({
  label: "Credit",
  about: `Turns entry ${shortened(queueId)}, a stake of ${ugx(amount)}, into credit for its player.`,
  path: `queue/${queueId}/credit`,
  fields: () => [reasonField(true)],
  movesMoney: true,
  done: `${ugx(amount)} is now the player's credit.`,
});

function fateOf(stake: StakeView): Child {
  if (stake.status === "queued") return actionButton(credit(stake));
  if (stake.sessionId) return linkTo("session", stake.sessionId);
  return stake.convertedToCreditAt && muted("Became credit");
}

export const stakeColumns: Columns<StakeView> = {
  Entry: ({ queueId }) => linkTo("stake", queueId),
  Status: ({ status }) => badge(status),
  Player: ({ playerId }) => linkTo("player", playerId),
  "#Stake": ({ amount }) => ugx(amount),
  "Placed (UTC)": ({ createdAt }) => time(createdAt),
  "Session or credit": fateOf,
};

export async function queuePage(visit: Visit): Promise<Child[]> {
  const statuses = ["queued", "paying", "matched", "expired", "cancelled", "payment_failed"];
  const { filter, chips } = filters(visit, Object.fromEntries(statuses.map((status) => [inWords(status), { status }])));
  const source = { route: "queue", filter, whenEmpty: "There is no such entry." };
  return [heading("Queue"), chips, await pagedTable(visit, source, stakeColumns)];
}

export async function stakePage({ id }: Visit): Promise<Child[]> {
  const story = await get<StakeStory>(`console/queue/${encodeURIComponent(id)}`);
  const { stake } = story;
  const actions = allowedActions(story, { credit: [credit(stake)] });
  return [
    heading(`Queue entry ${shortened(stake.queueId)}`, badge(stake.status), workflowLink(story)),
    actions && notice("plain", el("strong", {}, "Waiting for an opponent."), actions),
    card(
      "Stake",
      facts({
        Id: code(stake.queueId),
        Player: linkTo("player", stake.playerId),
        Stake: `${ugx(stake.amount)} from ${stake.source}`,
        Fee: ugx(stake.fee),
        "Ended by": stake.reason && inWords(stake.reason),
        Payment: stake.paymentId && linkTo("payment", stake.paymentId),
        Session: stake.sessionId && linkTo("session", stake.sessionId),
        Expires: ["paying", "queued"].includes(stake.status) && timeAndAge(stake.expiresAt),
        "Became credit": stake.convertedToCreditAt && timeAndAge(stake.convertedToCreditAt),
      }),
    ),
    timeline(story),
  ];
}
