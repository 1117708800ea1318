import type { MatchPlay } from "../play/match.ts";
import { annWins, pair, prize } from "./match-moves.ts";
import type { Scenario } from "./scenario.ts";

/** Each player of a table meets the same trouble, and two of them are always at different providers. */
const atBothProviders = ["ann", "cat"];

const paymentOf = ({ stage }: MatchPlay, paymentId: string) => stage.http("GET", `/admin/momo_payments/${paymentId}`);

/** Postgres can go away just as it counts a request. That request is then unknown, and no refusal ends its payment. */
const uninterrupted = ({ stage }: MatchPlay, work: () => Promise<unknown>) => stage.outages.avoid(work);

/** Waits for the payment's end, which must need no operator. */
async function expectFailure(match: MatchPlay, entry: string, reason: string) {
  const { paymentId } = await match.reaches(entry, "payment_failed", "cancelled");
  const { status, failureReason } = await match.stage.until("the payment to end", async () => {
    const payment = await paymentOf(match, paymentId);
    return payment.status !== "pending" && payment;
  });
  if (status !== "failed" || failureReason !== reason) throw new Error(`It is ${status}, for ${failureReason}`);
}

async function losePayout(match: MatchPlay, arrives: boolean) {
  const { stage } = match;
  const phone = match.phoneOf("ann");
  await match.answers("ann", "pending");
  const resolveByHand = async (id: string) => {
    const { paymentId } = stage.views.get(id);
    const shown = () => stage.world.rows`SELECT requests FROM momo_payments WHERE id = ${paymentId} AND shown`;
    const { requests } = await stage.until("a look-up", async () => (await stage.outages.avoid(shown))[0]);
    stage.network.troubled.set(phone, "forgetful");
    await stage.shows(id, "waitingFor", "operator");
    await match.answers("ann", arrives ? "succeed" : "fail");
    const resolution = { succeeded: arrives, reason: "From the statement" };
    const { acknowledged } = await stage.command({ type: "withdrawal", id }, "resolvePayment", resolution, "resolve");
    if (!acknowledged) throw new Error("The resolution was refused");
    if ((await paymentOf(match, paymentId)).requests !== requests) throw new Error("The payout was sent again");
    stage.plan.count("match: an operator resolved a payout that its provider lost");
    // The provider's late word ends the watch that follows a resolution.
    stage.network.troubled.delete(phone);
    await stage.http("PUT", `/momo/callback/${paymentId}`);
  };
  await match.step(match.withdraw("ann", prize(match), arrives, resolveByHand));
}

export const providerScenarios: Record<string, Scenario<MatchPlay>> = {
  "meets a wrong setting": {
    reaches: ["a wrong setting failed a collection"],
    async play(match) {
      for (const player of atBothProviders) {
        const entry = `${player}0`;
        match.stage.network.troubled.set(match.phoneOf(player), match.dice.pick([400, 403, 429]));
        await uninterrupted(match, async () => {
          await match.step(match.stake(entry));
          await match.reaches(entry, "payment_failed");
        });
        await expectFailure(match, entry, "SERVICE_UNAVAILABLE");
        await match.step({ type: "declined", entry });
        match.stage.network.troubled.delete(match.phoneOf(player));
      }
      match.stage.plan.count("match: a wrong setting failed a collection");
      await pair(match);
      await annWins(match);
    },
  },
  "meets an outage that outlasts the stake": {
    reaches: ["a collection that never arrived failed by itself"],
    async play(match) {
      const { network, until, plan } = match.stage;
      const settings = { PAYMENT_NOT_FOUND_SECONDS: "1", PAYMENT_REVIEW_SECONDS: "3" };
      for (const player of atBothProviders) {
        const [entry, phone] = [`${player}0`, match.phoneOf(player)];
        network.troubled.set(phone, 503);
        await match.step(match.stake(entry, "deposit", settings));
        await until("a request", () => network.turnedAway.has(phone));
        await match.step(match.cancel(entry));
        network.troubled.set(phone, "forgetful");
      }
      await Promise.all(atBothProviders.map((player) => expectFailure(match, `${player}0`, "NOT_FOUND")));
      plan.count("match: a collection that never arrived failed by itself");
    },
  },
  "has a payout that its provider loses": {
    reaches: ["an operator resolved a payout that its provider lost"],
    async play(match) {
      await pair(match);
      await annWins(match);
      await losePayout(match, match.dice.chance(50));
    },
  },
  "has a payout refused": {
    reaches: ["a refused payout returned to winnings"],
    async play(match) {
      await pair(match);
      await annWins(match);
      match.stage.network.troubled.set(match.phoneOf("ann"), "refusing");
      await match.answers("ann", "refuse");
      await match.step(match.withdraw("ann", prize(match), false));
      match.stage.plan.count("match: a refused payout returned to winnings");
      await match.answers("ann", "succeed");
      await match.step(match.withdraw("ann", prize(match)));
    },
  },
};
