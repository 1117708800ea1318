import type { Browser } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { issueToken, revokeToken } from "../../src/runtime/access/tokens.ts";
import { lacksBrowser, launchBrowser, openPhone } from "../support/browser.ts";
import { openDeal } from "../support/deals.ts";
import { type Site, startSite } from "./site.ts";

describe.skipIf(lacksBrowser())("named operators in the console", () => {
  const problems: string[] = [];
  let browser: Browser;
  let site: Site;
  let deal: Awaited<ReturnType<typeof openDeal>>;

  beforeAll(async () => {
    [browser, site] = await Promise.all([launchBrowser(), startSite({ APPROVAL_ABOVE_TON: "5" })]);
    deal = await openDeal(site.world, { payoutMemo: "<b>42</b>" });
    await deal.fund();
    await deal.command("markDelivered", "owner");
  });

  afterEach(() => expect(problems.splice(0)).toEqual([]));

  afterAll(async () => {
    await browser?.close();
    await site?.close();
  });

  async function signIn(name: string, role: string) {
    const page = await openPhone(browser, `${site.url}/pm-admin`, problems);
    const button = (label: string) => page.getByRole("button", { name: label, exact: true });
    const sees = (text: string) => page.getByText(text).filter({ visible: true }).first().waitFor();
    await page.getByLabel("Admin token").fill(await issueToken(site.world.db, name, { kind: "operator", role }));
    await button("Sign in").click();
    await sees("What needs you");
    async function visit(path: string, text: string) {
      await page.goto(`${site.url}/pm-admin#/${path}`);
      await sees(text);
    }
    return { page, button, sees, visit, buttons: () => page.locator("#page button").allTextContents() };
  }

  test("a viewer signs in with a token alone, is offered no action, and is signed out by a revoke", async () => {
    const { page, button, sees, visit, buttons } = await signIn("vera", "viewer");
    expect(await page.locator(".who").innerText()).toMatch(/vera\s+viewer/);
    expect(await buttons()).toEqual([]);
    await visit("treasury", "Withdrawable");
    expect(await buttons()).toEqual([]);
    await page.getByLabel("Search").fill(deal.id);
    await button("Find").click();
    await sees("Waiting for verification");
    expect(await buttons()).toEqual([]);

    await revokeToken(site.world.db, "operator", "vera");
    await sees("has changed or been revoked");
  });

  test("one operator releases a large deal, and only a second can approve its payout", async () => {
    const first = await signIn("ada", "operator");
    await first.visit(`deals/${deal.id}`, "Waiting for verification");
    await first.button("Release to owner").click();
    await first.page.getByLabel("Reason").fill("The post is up");
    await first.button("Preview").click();
    await first.button("Confirm").click();
    const { payoutAddress } = await deal.reaches({ waitingFor: "approval" });
    await first.visit("approvals", "Another operator must approve it");
    expect(await first.buttons()).toEqual(["Reject"]);
    await first.page.getByLabel("Search").fill(await first.page.locator('td[data-label="Approval"]').innerText());
    await first.button("Find").click();
    await first.sees("Held payment");

    const second = await signIn("grace", "operator");
    await second.sees("1 payment to approve");
    await second.page.getByRole("link", { name: "Decide" }).click();
    await second.button("Approve").click();
    const dialog = second.page.getByRole("dialog");
    for (const fact of ["9 TON", payoutAddress, "<b>42</b>"]) expect(await dialog.innerText()).toContain(fact);
    expect(await second.page.evaluate("document.documentElement.scrollWidth")).toBe(360);
    await dialog.getByLabel("Reason").fill("The owner confirmed the address");
    await dialog.getByRole("button", { name: "Approve" }).click();
    await second.sees("The payment is approved.");
    expect((await deal.finish()).status).toBe("COMPLETED_RELEASED");

    await second.visit(`deals/${deal.id}`, "by operator grace");
    expect(await second.page.locator(".timeline").innerText()).not.toContain("(claimed)");
  });
});
