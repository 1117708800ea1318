import { randomUUID } from "node:crypto";
import type { Browser } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { toJson } from "../../src/common/json.ts";
import { issuePlayToken } from "../../src/http/pages/play-token.ts";
import { lacksBrowser, launchBrowser, openPhone } from "../support/browser.ts";
import { type Site, startSite } from "./site.ts";

describe.skipIf(lacksBrowser())("the player page in Chromium", () => {
  let site: Site;
  let browser: Browser;
  const problems: string[] = [];

  beforeAll(async () => {
    browser = await launchBrowser();
    site = await startSite({ GAME_URL: "https://game.example/duel?mode=quick#board" });
  });
  afterEach(async () => {
    await Promise.all(browser.contexts().map((context) => context.close()));
    expect(problems.splice(0)).toEqual([]);
  });
  afterAll(() => Promise.all([browser?.close(), site?.close()]));

  async function visit(url: string) {
    const page = await openPhone(browser, url, problems);
    const button = (name: string) => page.getByRole("button", { name, exact: true });
    let seconds = 0;
    return {
      page,
      button,
      /** Waits for the text. With SCREENSHOTS set to a folder, it leaves a picture there. */
      async sees(text: string) {
        const shown = page.getByText(text, { exact: true }).first();
        await site.world
          .until(() => shown.isVisible())
          .catch(async () => {
            const entries = await site.world.rows`SELECT status, amount FROM matchmaking_queue ORDER BY position`;
            expect.fail(`No "${text}" in:\n${await page.innerText("body")}\nThe queue: ${toJson(entries)}`);
          });
        expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
        const folder = process.env.SCREENSHOTS;
        if (folder) await page.screenshot({ path: `${folder}/${text.replace(/\W+/g, "-")}.png`, fullPage: true });
      },
      /** A second after the last press by the page's clock, which stands still otherwise. */
      async press(name: string, how: "tap" | "dblclick" = "tap") {
        await page.clock.setFixedTime(++seconds * 1000);
        await button(name)[how]();
      },
      balances: () => page.locator("#balances dd").allTextContents(),
    };
  }

  const open = async (phone: string) => visit(await site.linkFor(phone));
  const entriesOf = (phone: string) =>
    site.world.rows`SELECT status, source, amount FROM matchmaking_queue
      WHERE player_id = player_id_of(${phone}) ORDER BY position`;

  test("an unmatched stake becomes credit, and requeues once with no new charge", async () => {
    const phone = "256772000001";
    const { page, button, sees, press, balances } = await open(phone);
    await sees("Choose your stake");
    await button("5,000").tap();
    await sees("The winner gets UGX 8,500: both stakes, less 15% tax.");
    await press("Pay UGX 6,000", "dblclick");
    await sees("Waiting for an opponent");
    expect(await page.getByRole("timer").textContent()).toMatch(/^(10:\d\d|[89]:\d\d)$/);

    await site.world.skip(601);
    await sees("You have pending stake UGX 5,000");
    expect(await balances()).toEqual(["UGX 5,000", "UGX 0"]);
    expect(await page.getByRole("button").allTextContents()).toEqual(["Requeue"]);
    expect(await page.getByRole("textbox").count()).toBe(0);

    await press("Requeue", "dblclick");
    await sees("Waiting for an opponent");
    // No time has passed for the page, so this is the rest of a double tap, and sends nothing.
    const posts: string[] = [];
    page.on("request", (request) => request.method() === "POST" && posts.push(request.url()));
    await button("Cancel").tap();
    await page.waitForResponse("**/state");
    expect(posts).toEqual([]);
    await press("Cancel");
    await page.getByText("Use a smaller amount").tap();
    await page.getByLabel("Amount in UGX").fill("6 000");
    await press("Queue this amount");
    await sees("Your pending stake is only UGX 5,000.");
    await page.getByLabel("Amount in UGX").fill("UGX 1500");
    await press("Queue this amount");
    await sees("Looking for a player who also stakes UGX 1,500.");

    expect(await entriesOf(phone)).toEqual([
      { status: "expired", source: "deposit", amount: 5000n },
      { status: "cancelled", source: "credit", amount: 5000n },
      { status: "queued", source: "credit", amount: 1500n },
    ]);
    expect(await site.world.momo.totals(phone)).toEqual({ collected: 6000n, disbursed: 0n });
  });

  test("two players stake and meet, and the winner withdraws once and stakes from the rest", async () => {
    const [winnerPhone, loserPhone] = ["256772000002", "256702000003"];
    const { momo } = site.world;
    const [winner, loser] = await Promise.all([open(winnerPhone), open(loserPhone)]);
    await momo.setOutcome(winnerPhone, "pending");
    for (const player of [winner, loser]) {
      await player.page.getByLabel("Or type an amount").fill("5,000");
      await player.press("Pay UGX 6,000");
    }
    await winner.sees("Approve the payment on your phone");
    await momo.setOutcome(winnerPhone, "succeed");
    await winner.sees("Opponent found");

    const { playerId, activeQueueId } = await site.api(`/player/${winnerPhone}`);
    const { sessionId } = await site.api(`/queue/${activeQueueId}`);
    expect(await winner.page.getByRole("link", { name: "Go to the game" }).getAttribute("href")).toBe(
      `https://game.example/duel?mode=quick&sessionId=${sessionId}&playerId=${playerId}#board`,
    );
    await site.api(`/sessions/${sessionId}/start`, {});
    await loser.sees("Match in progress");
    await site.api(`/sessions/${sessionId}/result`, { outcome: "win", winnerId: playerId });
    await loser.sees("You lost the match");
    await winner.sees("You won UGX 8,500");

    async function withdraw(typed: string) {
      if (!(await winner.button("Withdraw").isVisible())) await winner.page.getByText("Withdraw winnings").tap();
      await winner.page.getByLabel("Amount to withdraw").fill(typed);
      await winner.press("Withdraw", "dblclick");
    }
    await withdraw("9,000");
    await winner.sees("Your winnings are only UGX 8,500.");
    await momo.setOutcome(winnerPhone, "pending");
    await withdraw("4,000");
    await winner.sees("Sending UGX 4,000");
    await momo.setOutcome(winnerPhone, "fail");
    await winner.sees("UGX 4,000 could not be sent");
    expect(await winner.balances()).toEqual(["UGX 0", "UGX 8,500"]);
    await momo.setOutcome(winnerPhone, "succeed");
    // The request gets through and its answer does not, so the player asks again.
    await winner.page.route("**/state", (route) => route.abort());
    await winner.page.evaluate(() => dispatchEvent(new Event("online")));
    await winner.page.locator("#offline").waitFor();
    await winner.page.route("**/withdraw", (route) => route.fetch().then(() => route.abort()));
    await withdraw("4,000");
    await winner.page.getByText("it will not count twice").waitFor();
    await winner.page.unroute("**/withdraw");
    await winner.press("Withdraw");
    await winner.page.locator("#withdraw details:not([open])").waitFor();
    expect(await winner.page.locator("#offline").isVisible()).toBe(false);
    await winner.page.unroute("**/state");
    await winner.sees("UGX 4,000 was sent");

    await winner.button("2,000").tap();
    await winner.page.getByLabel("Pay from my winnings").check();
    await winner.sees("From your winnings");
    await winner.press("Pay UGX 3,000");
    await winner.sees("Looking for a player who also stakes UGX 2,000.");
    expect(await winner.balances()).toEqual(["UGX 0", "UGX 1,500"]);
    expect(await momo.totals(winnerPhone)).toEqual({ collected: 6000n, disbursed: 4000n });
  });

  test("bad amounts, a declined payment and a lost connection are explained, and cost nothing", async () => {
    const phone = "256772000004";
    const { page, sees, press } = await open(phone);
    const amount = page.getByLabel("Or type an amount");
    for (const [typed, message] of [
      ["5.000", "5.000 is unclear. For thousands, type 5000."],
      ["500", "The smallest stake is UGX 1,000."],
      ["5,000,000", "The largest stake is UGX 4,999,000."],
    ]) {
      await amount.fill(typed);
      await press("Stake");
      await sees(message);
    }

    await site.world.momo.setOutcome(phone, "fail");
    await amount.fill("7000");
    await press("Pay UGX 8,000");
    await sees("Payment not completed");

    await site.world.momo.setOutcome(phone, "succeed");
    await page.context().setOffline(true);
    await amount.fill("7000");
    await press("Pay UGX 8,000");
    await sees("No connection. Trying again…");
    expect(await page.getByRole("alert").textContent()).toContain("it will not count twice");
    await page.context().setOffline(false);
    await page.locator("#offline").waitFor({ state: "hidden" });
    await press("Pay UGX 8,000");
    await sees("Waiting for an opponent");
    expect((await site.world.momo.totals(phone)).collected).toBe(8000n);
  });

  test("a payment approved after its cancellation, and then a draw, each leave the stake to requeue", async () => {
    const phone = "256772000006";
    const { button, sees, press } = await open(phone);
    await site.world.momo.setOutcome(phone, "pending");
    const { paymentRequests } = await site.world.momo.stats();
    await button("50,000").tap();
    await press("Pay UGX 51,000");
    await expect.poll(async () => (await site.world.momo.stats()).paymentRequests).toBeGreaterThan(paymentRequests);
    await press("Cancel");
    await sees("Your stake was cancelled");
    await site.world.momo.setOutcome(phone, "succeed");
    await press("Requeue");

    await site.api("/player/0772000007/stake", { amount: "50000" });
    await sees("Opponent found");
    const { sessionId } = await site.api(`/queue/${(await site.api(`/player/${phone}`)).activeQueueId}`);
    await site.api(`/sessions/${sessionId}/result`, { outcome: "draw" });
    await sees("It was a draw");
    await sees("You have pending stake UGX 50,000");
    expect((await site.world.momo.totals(phone)).collected).toBe(51_000n);
  });

  test("without a good link it says to ask for one", async () => {
    const { page, sees } = await visit(`${site.url}/play/`);
    await sees("You need a link to play");
    expect(await page.getByRole("textbox").count()).toBe(0);
    const { token } = issuePlayToken(site.play, randomUUID(), new Date(0));
    await (await visit(`${site.url}/play#${token}`)).sees("This link has expired");
  });

  test("where any number may play, a typed one opens that player's page", async () => {
    const { page, button, sees } = await visit(`${await site.serve({ PLAY_ANY_PHONE: "true" })}/play`);
    await page.getByLabel("Phone number").fill("+254 712 123456");
    await button("Continue").tap();
    await sees("That number is from another country; only Uganda (+256) is served");
    await page.getByLabel("Phone number").fill("0772 000 005");
    await button("Continue").tap();
    await sees("Choose your stake");
    expect(await page.locator("#player").textContent()).toContain("0772 ••• 005");
    expect(page.url()).not.toContain("772000005");
  });
});
