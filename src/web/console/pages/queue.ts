import type { StakeView } from "../../../matchmaking/messages.ts";
import type { StakeStory } from "../../../oversight/reports/views.ts";
import { ugx } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get } from "../api.ts";
import { player } from "../links/players.ts";
import { workflowLink } from "../links/subjects.ts";
import { type Action, actionButton } from "../parts/dialog.ts";
import { reasonField } from "../parts/fields.ts";
import { byStatus, filters } from "../parts/filters.ts";
import { type Columns, pagedTable, type Visit } from "../parts/lists.ts";
import { badge, card, code, facts, heading, linkTo, muted, notice, time, timeAndAge } from "../parts/parts.ts";
import { allowedActions, timeline } from "../parts/timeline.ts";
import { inWords, relative, shortened } from "../parts/words.ts";
import { stakeStatuses } from "../statuses.ts";

const credit = ({ queueId, amount }: StakeView): Action => ({
  label: "Credit",
  about: `Turns the stake ${shortened(queueId)}, of ${ugx(amount)}, into credit for its player.`,
  path: `queue/${queueId}/credit`,
  fields: () => [reasonField(true)],
  movesMoney: true,
  done: `${ugx(amount)} is now the player's credit.`,
});

const isOpen = ({ status }: StakeView) => status === "paying" || status === "queued";

function fateOf(stake: StakeView): Child {
  if (stake.status === "queued") return actionButton(credit(stake));
  if (stake.sessionId) return linkTo("session", stake.sessionId);
  return stake.convertedToCreditAt && muted("Became credit");
}

export const stakeColumns: Columns<StakeView> = {
  Stake: ({ queueId }) => linkTo("stake", queueId),
  Status: ({ status }) => badge(status),
  Player: ({ playerId }) => player(playerId),
  "#Amount": ({ amount }) => ugx(amount),
  "Placed (UTC)": ({ createdAt }) => time(createdAt),
  Expires: (stake) => isOpen(stake) && relative(stake.expiresAt),
  "Session or credit": fateOf,
};

export async function queuePage(visit: Visit): Promise<Child[]> {
  const { filter, chips } = filters(visit, byStatus(stakeStatuses), { isDated: true });
  const source = { route: "queue", filter, whenEmpty: "No stakes to show." };
  return [heading("Stakes"), chips, await pagedTable(visit, source, stakeColumns)];
}

export async function stakePage({ id }: Visit): Promise<Child[]> {
  const story = await get<StakeStory>(`console/queue/${encodeURIComponent(id)}`);
  const { stake } = story;
  const actions = allowedActions(story, { credit: [credit(stake)] });
  return [
    heading(`Stake ${shortened(stake.queueId)}`, badge(stake.status), workflowLink(story)),
    actions && notice("plain", el("strong", {}, "Waiting for an opponent."), actions),
    card(
      "Stake",
      facts({
        Id: code(stake.queueId),
        Player: player(stake.playerId),
        Amount: `${ugx(stake.amount)} from ${stake.source}`,
        Fee: ugx(stake.fee),
        "Ended by": stake.reason && inWords(stake.reason),
        Payment: stake.paymentId && linkTo("payment", stake.paymentId),
        Session: stake.sessionId && linkTo("session", stake.sessionId),
        Expires: isOpen(stake) && timeAndAge(stake.expiresAt),
        "Became credit": stake.convertedToCreditAt && timeAndAge(stake.convertedToCreditAt),
      }),
    ),
    timeline(story),
  ];
}
