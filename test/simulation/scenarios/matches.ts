import { setTimeout as sleep } from "node:timers/promises";
import type { MatchPlay } from "../play/match.ts";
import { annWins, pair, payIn, prize } from "./match-moves.ts";
import { providerScenarios } from "./providers.ts";
import type { Scenario } from "./scenario.ts";

const HASTY = "2";

const cashOut = (match: MatchPlay) => match.step(match.withdraw("ann", match.dice.between(1000n, prize(match))));

const isBooked = (match: MatchPlay, player: string) => () =>
  match.stage.until("the provider to book a payment", () => match.stage.network.booked.get(match.phoneOf(player)));

/** Ann's first stake has ended while her payment is pending. It then succeeds, and she plays with the credit. */
async function payLate(match: MatchPlay, entry = "ann1") {
  await match.answers("ann", "succeed");
  await match.stage.http("PUT", `/momo/callback/${await isBooked(match, "ann")()}`);
  await match.step({ type: "paid", entry });
  await match.stage.until("credit", () => match.stage.views.get(match.dice.uuid(entry)).convertedToCreditAt);
  await requeue(match);
}

async function requeue(match: MatchPlay) {
  await match.step(match.stake("ann2", "deposit"));
  await match.step(match.stake("ann3", "credit"));
  await payIn(match, ["ben1"]);
  await annWins(match, "ann3");
}

/** The first six all end in a result and a withdrawal that is paid. */
export const matchScenarios: Record<string, Scenario<MatchPlay>> = {
  "wins and withdraws": {
    weight: 8,
    reaches: ["withdrawal paid"],
    async play(match, isTour) {
      await pair(match);
      if (match.dice.chance(30)) await match.step(match.start("ann1"));
      await annWins(match);
      if (isTour || match.dice.chance(50)) await cashOut(match);
    },
  },
  "withdraws the same winnings twice": {
    weight: 2,
    reaches: ["withdrawal refused"],
    async play(match) {
      await pair(match);
      await annWins(match);
      await match.step(match.withdraw("ann", prize(match)), match.withdraw("ann", prize(match)));
    },
  },
  "taps twice": {
    reaches: ["second stake refused"],
    async play(match) {
      const [isFirst] = await match.step(match.stake("ann1"), match.stake("ann2"));
      const entry = isFirst ? "ann1" : "ann2";
      await match.step({ type: "paid", entry });
      match.stage.plan.count("match: second stake refused");
      await payIn(match, ["ben1"]);
      await annWins(match, entry);
      await cashOut(match);
    },
  },
  "is frozen at the result": {
    reaches: ["held back by a freeze"],
    async play(match) {
      await pair(match);
      const sessionId = await match.sessionOf("ann1");
      await match.stage.whileFrozen(`PLAYER_WINNINGS:${match.playerIds.get("ann")}`, async () => {
        await annWins(match);
        await match.stage.shows(sessionId, "waitingFor", "unfreeze");
        match.stage.plan.count("match: held back by a freeze");
      });
      await match.stage.shows(sessionId, "waitingFor", null);
      await cashOut(match);
    },
  },
  "withdraws during a pause": {
    weight: 0,
    reaches: ["held back by a pause"],
    async play(match) {
      await pair(match);
      await annWins(match);
      const opened = Promise.withResolvers<void>();
      let withdrawal: Promise<unknown> | undefined;
      await match.stage.whilePaused(async () => {
        withdrawal = match.step(match.withdraw("ann", prize(match), true, () => opened.resolve()));
        await Promise.race([opened.promise, withdrawal]);
        await sleep(700);
        if ((await match.stage.world.momo.totals(match.phoneOf("ann"))).disbursed) throw new Error("Paid in a pause");
        match.stage.plan.count("match: held back by a pause");
      });
      await withdrawal;
    },
  },
  "meets an outage": {
    weight: 0,
    async play(match) {
      const { network, until, world } = match.stage;
      network.down.MoMo = true;
      const paid = payIn(match, ["ann1"]);
      await Promise.race([paid, until("the outage", () => network.refusedWhileDown.MoMo >= 2)]);
      network.down.MoMo = false;
      await paid;
      network.payoutTokenFails = true;
      await world.momo.configure({ expireTokens: true });
      await payIn(match, ["ben1"]);
      await annWins(match);
      await cashOut(match);
    },
  },
  "has a result that its workflow never hears of": {
    weight: 0,
    async play(match) {
      const { stage } = match;
      await pair(match);
      const sessionId = await match.sessionOf("ann1");
      await stage.shows(sessionId, "status", "waiting");
      await match.step(match.report("ann1", { outcome: "win", winner: "ann" }, stage.commandUnheard));
      await stage.shows(sessionId, "status", "completed");
    },
  },
  "has results that conflict": {
    weight: 4,
    reaches: ["conflicting result refused"],
    async play(match) {
      await pair(match);
      const results = [{ outcome: "win", winner: "ann" }, { outcome: "win", winner: "ben" }, { outcome: "draw" }];
      await match.step(...results.map((one) => sleep(match.dice.below(40)).then(() => match.report("ann1", one))));
      match.stage.plan.count("match: conflicting result refused");
    },
  },
  "draws, and plays again on credit": {
    reaches: ["session ended by draw", "session ended by cancel", "stake from credit"],
    async play(match) {
      await pair(match);
      await match.step(match.report("ann1", { outcome: "draw" }));
      await match.step(match.stake("ann2", "credit"), match.stake("ben2", "credit"));
      await match.step(match.report("ann2", { outcome: "cancel" }));
    },
  },
  "stakes winnings while withdrawing them": {
    reaches: ["stake from winnings", "stake from winnings refused"],
    async play(match, isTour) {
      await pair(match);
      await annWins(match);
      await match.step(match.stake("ben2", "winnings"));
      const withdrawal = isTour ? [] : [match.withdraw("ann", prize(match))];
      const [isQueued] = await match.step(match.stake("ann2", "winnings"), ...withdrawal);
      if (isQueued) await match.step(match.cancel("ann2"));
    },
  },
  "expires, and must requeue": {
    reaches: ["expired while queued", "stake from deposit refused"],
    async play(match) {
      await payIn(match, ["ann1"], { QUEUE_EXPIRY_SECONDS: HASTY });
      await match.reaches("ann1", "expired");
      await match.step({ type: "expiry", entry: "ann1" });
      await requeue(match);
    },
  },
  "expiry races the match": {
    async play(match) {
      await payIn(match, ["ann1"], { QUEUE_EXPIRY_SECONDS: HASTY });
      await sleep(1000 + match.dice.below(1000));
      await match.step(match.stake("ben1"));
      await match.step({ type: "paid", entry: "ben1" }, { type: "expiry", entry: "ann1" });
      await match.reaches("ben1", "queued", "matched");
      const [hasLeft] = await match.step(match.cancel("ben1"));
      if (!hasLeft) await annWins(match);
    },
  },
  "three join, and all cancel": {
    reaches: ["cancelled while queued"],
    async play(match) {
      const entries = ["ann1", "ben1", "cat1"];
      await payIn(match, entries);
      const haveLeft = await match.step(...entries.map(match.cancel));
      const entry = entries[haveLeft.indexOf(false)];
      await match.step(match.report(entry, { outcome: "win", winner: entry.slice(0, 3) }));
    },
  },
  "cancels while paying, and pays late": {
    reaches: ["cancelled while paying", "late payment became credit"],
    async play(match) {
      await match.answers("ann", "pending");
      await match.step(match.stake("ann1"));
      await isBooked(match, "ann")();
      await match.step(match.cancel("ann1"));
      await payLate(match);
    },
  },
  "times out while paying, and pays late": {
    reaches: ["expired while paying"],
    async play(match) {
      await match.answers("ann", "pending");
      // A request that is lost just before the deadline is never sent again, so the player could not pay late.
      match.stage.subjects.delete(match.phoneOf("ann"));
      // On a busy machine the deadline can come before the request. The next try then has twice as long.
      for (let seconds = 2; seconds <= 128; seconds *= 2) {
        const entry = `ann-${seconds}s`;
        await match.step(match.stake(entry, "deposit", { STAKE_PAYMENT_SECONDS: String(seconds) }));
        await match.reaches(entry, "payment_failed");
        await match.step({ type: "expiry", entry });
        const isRequested = () => match.stage.network.booked.has(match.phoneOf("ann"));
        await match.stage.until("a request or the end", () => isRequested() || match.hasEnded(entry));
        if (isRequested()) return payLate(match, entry);
      }
      throw new Error("The provider was never asked");
    },
  },
  "payments fail": {
    reaches: ["declined while paying", "withdrawal failed"],
    async play(match) {
      match.stage.network.troubled.set(match.phoneOf("cat"), "refusing");
      await match.answers("cat", "refuse");
      await match.answers("ben", "fail");
      await match.step(match.stake("ben0"), match.stake("cat0"));
      await Promise.all([match.reaches("ben0", "payment_failed"), match.reaches("cat0", "payment_failed")]);
      await match.step({ type: "declined", entry: "ben0" }, { type: "declined", entry: "cat0" });
      await match.answers("ben", "succeed");
      await pair(match);
      await annWins(match);
      await match.answers("ann", "fail");
      await match.step(match.withdraw("ann", prize(match), false));
    },
  },
  "has a withdrawal rejected, and the next approved": {
    async play(match) {
      const { approver } = match.stage;
      await pair(match);
      await annWins(match);
      const { held, handBack } = approver.leave(match.phoneOf("ann"));
      await match.step(match.withdraw("ann", prize(match), false, async () => approver.decide(await held(), "reject")));
      handBack();
      await match.step(match.withdraw("ann", prize(match)));
    },
  },
  "the result races the deadline": {
    reaches: ["session ended by deadline"],
    async play(match, isTour) {
      await pair(match, { SESSION_START_SECONDS: HASTY });
      const sessionId = await match.sessionOf("ann1");
      await (isTour ? match.stage.shows(sessionId, "status", "cancelled") : sleep(1200 + match.dice.below(800)));
      const win = match.report("ann1", { outcome: "win", winner: "ben" });
      await match.step(win, { type: "sessionDeadline", entry: "ann1" });
    },
  },
  ...providerScenarios,
};
