import { HoldfastError } from "../../common/errors.ts";
import { ugx } from "../shared/amounts.ts";
import { setServerTime } from "../shared/countdown.ts";
import { byId, el, region } from "../shared/dom.ts";
import { callServer } from "../shared/http.ts";
import type { Act } from "./forms.ts";
import { newsOfStake } from "./news.ts";
import { SIGN_IN_URL, signIn } from "./sign-in.ts";
import type { PlayState } from "./state.ts";
import { currentStep } from "./steps.ts";
import { newsOfWithdrawal, withdrawForm } from "./withdraw.ts";

const POLL_MILLISECONDS = { waiting: 1000, idle: 4000 };

const token = location.hash.slice(1).replace(/[^\w.-]/g, "");
const authorization = `Bearer ${token}`;
const show = {
  player: region(byId("player")),
  balances: region(byId("balances")),
  news: region(byId("news")),
  step: region(byId("step")),
  withdrawal: region(byId("withdrawal")),
  withdraw: region(byId("withdraw")),
};
/** Goes up with each answer to an action and each new poll, so that a slow poll never undoes something newer. */
let generation = 0;
let timer: number | undefined;

/**
 * The key names what the request follows. So a second tap, a retry, a reload and a second tab all repeat one request,
 * until the page has shown its effect.
 */
function actorFor({ stake, withdrawal }: PlayState): Act {
  return async (action, body) => {
    const follows = action === "withdraw" ? withdrawal?.withdrawalId : stake?.queueId;
    const headers = { authorization, "idempotency-key": `after:${follows ?? "none"}` };
    try {
      const state = await callServer<PlayState>(`play/api/${action}`, { headers, body });
      generation++;
      byId("offline").hidden = true;
      render(state);
    } catch (error) {
      pollIn(0);
      throw error;
    }
  };
}

function render(state: PlayState): void {
  const { now, withdrawal, ...rest } = state;
  const { maskedPhone, anyPhone, profile, terms, stake } = state;
  const act = actorFor(state);
  const balance = (name: string, amount: string) =>
    el("div", { class: "card" }, el("dt", {}, name), el("dd", {}, ugx(amount)));
  setServerTime(now);
  show.player(maskedPhone, () => [maskedPhone, anyPhone && el("a", { href: "play" }, "Change")]);
  show.balances(profile, () => [balance("Credit", profile.feeExempt), balance("Winnings", profile.winnings)]);
  show.news(rest, () => [newsOfStake(state)]);
  show.step(rest, () => currentStep(state, act));
  show.withdrawal([withdrawal, stake?.queueId], () => [newsOfWithdrawal(state)]);
  show.withdraw([profile.winnings, terms, withdrawal?.withdrawalId], () => withdrawForm(state, act));
  const isWaiting = profile.nextAction === "wait" || stake?.status === "paying" || withdrawal?.status === "pending";
  pollIn(POLL_MILLISECONDS[isWaiting ? "waiting" : "idle"]);
}

/** The player's state, or what stands in its place without a good link. */
async function load(): Promise<PlayState | { anyPhone: boolean; problem: string | undefined }> {
  let problem: string | undefined;
  try {
    if (location.hash) return await callServer<PlayState>("play/api/state", { headers: { authorization } });
  } catch (error) {
    if (!(error instanceof HoldfastError && error.code === "UNAUTHENTICATED")) throw error;
    problem = error.message;
  }
  return { ...(await callServer<{ anyPhone: boolean }>(SIGN_IN_URL)), problem };
}

async function poll(): Promise<void> {
  const mine = ++generation;
  const loaded = await load().catch(() => undefined);
  if (mine !== generation) return;
  byId("offline").hidden = loaded !== undefined;
  if (!loaded) pollIn(POLL_MILLISECONDS.idle);
  else if ("profile" in loaded) render(loaded);
  else {
    for (const part of Object.values(show))
      part(loaded, () => (part === show.step ? signIn(loaded.anyPhone, loaded.problem) : []));
  }
}

function pollIn(milliseconds: number): void {
  clearTimeout(timer);
  // A hidden page spends none of the player's data, and catches up when it is looked at.
  if (!document.hidden) timer = setTimeout(poll, milliseconds);
}

addEventListener("hashchange", () => location.reload());
addEventListener("online", () => pollIn(0));
document.addEventListener("visibilitychange", () => pollIn(0));
void poll();
