import type { SessionView } from "../../../matchmaking/messages.ts";
import type { SessionStory } from "../../../oversight/reports/views.ts";
import { ugx } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get } from "../api.ts";
import { player } from "../links/players.ts";
import { workflowLink } from "../links/subjects.ts";
import type { Action } from "../parts/dialog.ts";
import { choice, reasonField } from "../parts/fields.ts";
import { byStatus, filters } from "../parts/filters.ts";
import { pagedTable, type Visit } from "../parts/lists.ts";
import { badge, card, code, facts, heading, lines, linkTo, notice, row, time, timeAndAge } from "../parts/parts.ts";
import { allowedActions, timeline } from "../parts/timeline.ts";
import { inWords, relative, shortened } from "../parts/words.ts";
import { sessionStatuses } from "../statuses.ts";

const waits = { start: "the game to start", result: "the game's result", unfreeze: "an account to be unfrozen" };

const playersOf = ({ playerIds }: SessionView) => lines(...playerIds.map(player));

function resultActions({ sessionId, playerIds }: SessionView): Action[] {
  const result = { path: `sessions/${sessionId}/result`, movesMoney: true };
  const players = Object.fromEntries(playerIds.map((playerId) => [playerId, `Player ${shortened(playerId)}`]));
  return [
    {
      ...result,
      label: "Name the winner",
      about: "For a game that ended without reporting its result. This is final.",
      fields: () => [choice("winner", "Winner", players), reasonField()],
      body: (values) => ({ outcome: "win", winnerId: values("winner") }),
      done: "The result is recorded.",
    },
    {
      ...result,
      label: "Cancel session",
      style: "danger",
      about: "Ends the session with no winner. This is final.",
      fields: () => [reasonField()],
      body: () => ({ outcome: "cancel" }),
      done: "The session is cancelled.",
    },
  ];
}

export async function sessionsPage(visit: Visit): Promise<Child[]> {
  const { filter, chips } = filters(visit, byStatus(sessionStatuses), { isDated: true });
  return [
    heading("Sessions"),
    chips,
    await pagedTable<SessionView>(
      visit,
      { route: "sessions", filter, whenEmpty: "No sessions to show." },
      {
        Session: ({ sessionId }) => linkTo("session", sessionId),
        Status: ({ status }) => badge(status),
        Players: playersOf,
        Outcome: ({ outcome }) => outcome && inWords(outcome),
        "#Each stake": ({ stake }) => ugx(stake),
        Deadline: ({ deadline }) => deadline && relative(deadline),
        "Matched (UTC)": ({ createdAt }) => time(createdAt),
      },
    ),
  ];
}

export async function sessionPage({ id }: Visit): Promise<Child[]> {
  const story = await get<SessionStory>(`console/sessions/${encodeURIComponent(id)}`);
  const { session } = story;
  const { waitingFor } = session;
  const actions = allowedActions(story, { result: resultActions(session) });
  return [
    heading(`Session ${shortened(session.sessionId)}`, badge(session.status), workflowLink(story)),
    waitingFor && notice("plain", el("strong", {}, `Waiting for ${waits[waitingFor]}.`), actions),
    card(
      "Match",
      facts({
        Id: code(session.sessionId),
        Players: playersOf(session),
        Stakes: row(...session.queueIds.map((queueId) => linkTo("stake", queueId))),
        "Each stake": ugx(session.stake),
        Prize: `${ugx(session.prize)}, after ${ugx(session.tax)} of tax`,
        Outcome: session.outcome && inWords(session.outcome),
        Winner: session.winnerId && player(session.winnerId),
        Deadline: session.deadline && timeAndAge(session.deadline),
        Escrow: linkTo("account", `ESCROW:match:${session.sessionId}`),
      }),
    ),
    timeline(story),
  ];
}
