import { randomUUID } from "node:crypto";
import jsQR from "jsqr";
import type { Browser, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { withTestPayment } from "../../src/dev/test-payment.ts";
import { usdtVariables } from "../../src/dev/ton/jettons/contracts.ts";
import { lacksBrowser, launchBrowser, openPhone } from "../support/browser.ts";
import { HOUR, openDeal, TON } from "../support/deals.ts";
import { type Site, startSite } from "./site.ts";

/** Reads the QR code from the screen's own pixels, as a camera would. */
async function scan(page: Page): Promise<string | undefined> {
  const picture = await page.getByRole("img", { name: "QR code" }).screenshot();
  const { pixels, width, height } = await page.evaluate(async (base64) => {
    const bitmap = await createImageBitmap(new Blob([Uint8Array.fromBase64(base64)]));
    const context = new OffscreenCanvas(bitmap.width, bitmap.height).getContext("2d");
    context.drawImage(bitmap, 0, 0);
    const { data, width, height } = context.getImageData(0, 0, bitmap.width, bitmap.height);
    return { pixels: new Uint8Array(data).toBase64(), width, height };
  }, picture.toString("base64"));
  return jsQR(new Uint8ClampedArray(Buffer.from(pixels, "base64")), width, height)?.data;
}

describe.skipIf(lacksBrowser())("the checkout page", () => {
  const problems: string[] = [];
  let site: Site;
  let browser: Browser;
  let localStack: string;

  beforeAll(async () => {
    [site, browser] = await Promise.all([startSite(usdtVariables()), launchBrowser()]);
    localStack = await site.serve({}, withTestPayment(site.world.sandboxUrl));
  });
  afterEach(async () => {
    for (const context of browser.contexts()) await context.close();
    expect(problems.splice(0)).toEqual([]);
  });
  afterAll(() => Promise.all([browser.close(), site.close()]));

  async function visit(dealId: string, base = site.url) {
    const { url } = await site.api(`/deals/${dealId}/link`, {}, base);
    const page = await openPhone(browser, url, problems);
    async function sees(text: string) {
      // As when the payer comes back from the wallet, so that the test does not wait for the next poll.
      const comeBack = () => page.evaluate(() => document.dispatchEvent(new Event("visibilitychange")));
      await expect.poll(() => comeBack().then(() => page.innerText("body")), { interval: 200 }).toContain(text);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
    }
    return { page, url, sees };
  }

  test.each([
    ["TON", `${250n * TON}`, "250 TON", "250"],
    ["USDT", "1250500000", "1,250.5 USDT", "1250.5"],
  ])("pays a deal in %s with test coins", async (asset, amount, shown, copied) => {
    const description = `<img src=x onerror="document.title='ran'"> & <b>one post</b> 🎉`;
    const dealId = randomUUID();
    const deal = await site.api("/deals", { dealId, advertiserId: "a", ownerId: "o", asset, amount, description });
    const { page, sees } = await visit(dealId, localStack);
    await sees(shown);
    expect(await page.locator(".description").evaluate((it) => [it.textContent, it.children.length])).toEqual([
      description,
      0,
    ]);
    expect(await scan(page)).toBe(deal.paymentLink);
    expect(await page.getByRole("link", { name: "Open in wallet" }).getAttribute("href")).toBe(deal.paymentLink);
    expect(await page.getByRole("timer").innerText()).toMatch(/^2[34]:\d\d:\d\d$/);

    await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
    for (const [name, text] of [
      ["amount", copied],
      ["address", deal.depositAddress],
    ]) {
      await page.getByRole("button", { name: `Copy the ${name}` }).click();
      await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toBe(text);
    }

    await Promise.all([page.waitForResponse(/test-payment/), page.getByText("Pay with test coins").click()]);
    await site.world.mine();
    await sees("Confirming: 1 of 3");
    expect(await page.getByRole("img", { name: "QR code" }).count()).toBe(0);
    await site.world.mine();
    await sees("Confirming: 2 of 3");
    await site.world.mineUntil(async () => (await site.api(`/deals/${dealId}`)).status === "FUNDED");
    await sees("Your payment is in escrow");
    expect(await site.api(`/deals/${dealId}`)).toMatchObject({ received: amount, missing: "0" });
  });

  test("asks for the rest of a short payment, and explains an excess and the wrong asset", async () => {
    const deal = await openDeal(site.world, { description: "One pinned post for 24 hours" });
    const { page, sees } = await visit(deal.id);
    await sees("Send only TON, on the TON testnet");
    expect(await page.getByText("test coins").count()).toBe(0);
    await deal.pay(4n * TON);
    const { paymentLink } = await deal.reaches({ missing: `${6n * TON}` });
    await sees("4 TON has arrived, which is short of the price. Send the other 6 TON");
    expect(await scan(page)).toBe(paymentLink);

    await deal.pay(7n * TON);
    await deal.reaches({ status: "FUNDED" });
    await sees("You sent 1 TON more than the price. The extra is sent back");
    await site.world.mineUntil(async () => (await deal.notices()).includes("deal.returned"));
    await sees("Sent back");

    await site.world.chain.sendJetton({ from: "mistaken", to: deal.opened.depositAddress, amount: 5_000_000n });
    await site.world.mine(2);
    await sees("5 USDT arrived, but this deal is paid in TON");
  });

  test("takes the QR code away at the deadline, and says so when it has no connection", async () => {
    const deal = await openDeal(site.world);
    const { page, sees } = await visit(deal.id);
    await sees("Open in wallet");
    await page.context().setOffline(true);
    await page.clock.setFixedTime(Date.now() + 25 * HOUR * 1000);
    await sees("The time to pay is up");
    await sees("No connection");
    expect(await page.getByRole("link").count()).toBe(0);
  });

  test("refuses a link that has been cut short", async () => {
    const { page, url, sees } = await visit((await openDeal(site.world)).id);
    await Promise.all([page.waitForEvent("load"), page.goto(url.slice(0, -1))]);
    await sees("This link is not valid");
  });

  test("explains a payment that comes after the deal has expired", async () => {
    const deal = await openDeal(site.world, { deadlines: { paymentSeconds: HOUR } });
    const { sees } = await visit(deal.id);
    await site.world.skip(HOUR + 60);
    await deal.reaches({ status: "EXPIRED" });
    await sees("The time to pay has run out");
    await deal.pay();
    await site.world.mineUntil(async () => (await deal.notices()).includes("deal.returned"));
    await sees("10 TON arrived too late. It is sent back");
  });
});
