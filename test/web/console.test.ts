import { randomUUID } from "node:crypto";
import { Address } from "@ton/core";
import type { Browser, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { withTestPayment } from "../../src/dev/test-payment.ts";
import { checkFloats } from "../../src/treasury/floats/index.ts";
import { lacksBrowser, launchBrowser, openPhone } from "../support/browser.ts";
import { openDeal, TON } from "../support/deals.ts";
import { type Site, startSite } from "./site.ts";

describe.skipIf(lacksBrowser())("the console", () => {
  let site: Site;
  let world: Site["world"];
  let browser: Browser;
  let page: Page;
  let url: string;
  const problems: string[] = [];
  const requested: string[] = [];

  beforeAll(async () => {
    [site, browser] = await Promise.all([startSite(), launchBrowser()]);
    world = site.world;
    url = await site.serve({ TEMPORAL_UI_URL: "http://127.0.0.1:8233/" });
    page = await browser.newPage();
    page.setDefaultTimeout(60_000);
    page.on("request", (request) => requested.push(request.url()));
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => {
      // A refusal by the server is logged too, and is no fault of the page. What the CSP blocks is logged otherwise.
      if (message.type() === "error" && !message.text().startsWith("Failed to load")) problems.push(message.text());
    });
    await page.goto(`${url}/pm-admin`);
  });

  afterEach(() => {
    expect(problems.splice(0)).toEqual([]);
    expect(requested.filter((address) => !address.startsWith(url))).toEqual([]);
  });

  afterAll(async () => {
    await browser?.close();
    await site?.close();
  });

  const sees = (text: string) => page.getByText(text).filter({ visible: true }).first().waitFor();
  const button = (name: string) => page.getByRole("button", { name, exact: true }).last();
  const fill = (label: string, text: string) => page.getByRole("dialog").getByLabel(label).fill(text);
  const focused = () => page.evaluate("document.activeElement.textContent");
  const operatorsActions = async (id: string) =>
    (
      await world.rows`SELECT actor_id, action FROM audit_log WHERE subject_id = ${id} AND actor_role = 'operator' ORDER BY id`
    ).map(({ actorId, action }) => `${actorId} ${action}`);

  async function admin(path: string, body?: object) {
    const request = {
      method: body ? "POST" : "GET",
      headers: { "x-admin-token": "admin-secret" },
      body: JSON.stringify(body),
    };
    return (await fetch(`${url}/admin/${path}`, request)).json();
  }

  async function visit(path: string) {
    await page.goto(`${url}/pm-admin#/${path}`);
    await page.reload();
    await page.locator("#page h1").waitFor();
  }

  async function preview(): Promise<string[]> {
    await button("Preview").click();
    await sees("What will happen");
    return page.locator(".effects li").allTextContents();
  }

  async function confirm(done: string) {
    await button("Confirm").click();
    await sees(done);
  }

  async function joinQueue(phone: string, amount: number, status: string) {
    const { queueId } = await site.api(`/player/${phone}/stake`, { amount });
    return world.until(async () => {
      const stake = await site.api(`/queue/${queueId}`);
      return stake.status === status && stake;
    });
  }

  test("refuses a wrong token, and keeps the right one for the tab alone", async () => {
    await page.getByLabel("Your name").fill("night shift");
    await page.getByLabel("Admin token").fill("api-secret");
    await button("Sign in").click();
    await sees("That is not the admin token.");
    await page.getByLabel("Admin token").fill("admin-secret");
    await button("Sign in").click();
    await sees("No reconciliation has run yet.");
    await page.reload();
    await sees("Nothing. No deposit, dispute");
    expect(await page.evaluate("localStorage.length + document.cookie.length")).toBe(0);
    expect(requested.join()).not.toContain("secret");
    const policy = (await fetch(`${url}/pm-admin`)).headers.get("content-security-policy");
    expect(policy).toContain("default-src 'none'; script-src 'self'; style-src 'self'");
  });

  test("approves a deposit from the first page", async () => {
    const deal = await openDeal(world, { amountNano: 2500n * TON + 1n });
    await deal.pay();
    await deal.reaches({ waitingFor: "depositReview" });
    await visit("");
    await sees("1 deposit to review");
    expect(await page.getByRole("region", { name: "TON", exact: true }).innerText()).toMatch(
      /On the chain\s+2,500.000000001 TON\s+Difference\s+None/,
    );
    await page.getByRole("link", { name: `Deal ${deal.id.slice(0, 8)}` }).click();
    expect(await page.getByRole("link", { name: "Open in Temporal" }).getAttribute("href")).toBe(
      `http://127.0.0.1:8233/namespaces/default/workflows/deal%3A${deal.id}`,
    );
    await button("Approve deposit").click();
    expect(await preview()).toContain("2,500.000000001 TON goes into escrow.");
    expect(await world.balance(deal.accounts.escrow)).toBe(0n);
    await confirm("The deposit is approved.");
    await sees("by operator night.shift");
    expect(await world.balance(deal.accounts.escrow)).toBe(deal.price);
    expect(await page.locator("#page button").allTextContents()).toEqual(["Extend deadline", "Cancel deal"]);
  });

  test("splits a dispute as it previewed, once, through double clicks and a lost answer", async () => {
    const deal = await openDeal(world, { amountNano: 1000n * TON });
    await deal.fund();
    await deal.command("openDispute", "advertiser");
    await visit(`deals/${deal.id}`);
    await button("Resolve dispute").click();
    await fill("Owner's share", "101");
    await fill("Reason", "Half was delivered");
    await button("Preview").click();
    await sees("Type a share from 0 to 100");
    await fill("Owner's share", "50 %");
    expect((await preview()).slice(0, 4)).toEqual([
      "The owner gets 450 TON.",
      "The advertiser gets back 499.995 TON.",
      "The platform earns 50 TON.",
      "Network fees take 0.005 TON.",
    ]);

    const keys: string[] = [];
    await page.route(`**/admin/deals/${deal.id}/resolveDispute`, async (route) => {
      const isFirst = keys.push(route.request().headers()["idempotency-key"]) === 1;
      const response = await route.fetch();
      await (isFirst ? route.abort() : route.fulfill({ response }));
    });
    await button("Confirm").dblclick();
    await sees("It may have gone through.");
    await button("Try again").click();
    await sees("The dispute is resolved.");
    await page.unrouteAll();
    expect(keys).toEqual([expect.any(String), keys[0]]);
    expect((await deal.finish()).transfers.slice(1).map(({ amountNano }) => amountNano)).toEqual([
      "450000000000",
      "499995000000",
    ]);
    expect(await operatorsActions(deal.id)).toEqual(["night.shift deal.disputeResolved"]);
  });

  test("sweeps, withdraws and adjusts, and no preview books anything", async () => {
    await visit("treasury");
    const inTon = () => page.getByRole("region", { name: "TON", exact: true }).innerText();
    expect(await inTon()).toMatch(/Withdrawable\s+0 TON\s+Awaits a sweep\s+50 TON/);
    await button("Sweep now").click();
    await sees("50 TON of commissions moves to the treasury");
    await button("Confirm").click();
    await world.mineUntil(async () => (await admin("treasury")).walletBalanceNano !== "0");
    await sees("Swept 50 TON of commissions");
    await expect.poll(inTon).toMatch(/Awaits a sweep\s+0 TON/);

    const before = await world.balance("PLATFORM_TREASURY");
    await button("Withdraw").click();
    await fill("TON address", await world.chain.addressOf("cold"));
    await fill("Reason", "To cold storage");
    for (const [amount, refusal] of [
      ["1,500", "1,500 is unclear"],
      ["1500", "is more than the"],
    ]) {
      await fill("Amount", amount);
      await button("Preview").click();
      await sees(refusal);
    }
    await fill("Amount", "1.5 TON");
    expect((await preview())[0]).toContain("1.5 TON leaves the treasury wallet");
    expect((await admin("treasury/withdrawals")).items).toEqual([]);
    await confirm("The withdrawal is queued.");
    expect((await admin("treasury/withdrawals")).items).toMatchObject([{ amountNano: "1500000000" }]);

    await button("Book an adjustment").click();
    await fill("From account", "EXTERNAL_TON");
    await fill("To account", "PLATFORM_TREASURY");
    await fill("Amount", "2");
    await fill("Reason", "A surplus that is not there");
    await preview();
    expect(await world.balance("PLATFORM_TREASURY")).toBe(before);
    await confirm("The adjustment is booked.");
    await visit("");
    await sees("The money does not add up.");
    await sees("Our wallets hold 2 TON less than the ledger says.");
  });

  test("shows a low float, and records what is put in", async () => {
    await world.momo.setFloat("airtel", 40_000n);
    await checkFloats(world.services.matchmaking);
    await visit("");
    await sees("1 float to top up");
    await visit("treasury");
    await sees("UGX 40,000, low");
    await button("Record float put in").click();
    await page.getByRole("dialog").getByLabel("Airtel Money").check();
    await fill("Amount", "2,000,000");
    await fill("Reason", "From the bank");
    expect((await preview())[0]).toContain("UGX 2,000,000 is recorded as put in at airtel");
    await confirm("It is recorded.");
    await sees("From the bank");
    expect((await admin("floats/movements")).items).toMatchObject([{ provider: "airtel", amount: "2000000" }]);
    await world.momo.setFloat("airtel", 2_040_000n);
    await checkFloats(world.services.matchmaking);
  });

  test("credits a queue entry", async () => {
    const { queueId, playerId } = await joinQueue("0772000001", 5000, "queued");
    await visit("queue?status=queued");
    await button("Credit").click();
    expect((await preview()).join(" ")).toContain("UGX 5,000 comes off hold");
    await confirm("UGX 5,000 is now the player's credit.");
    await sees("No stakes to show.");
    expect(await site.api("/player/0772000001")).toMatchObject({ playerId, feeExempt: "5000" });
    expect(await operatorsActions(queueId)).toEqual(["night.shift stake.cancelled"]);
    expect((await admin(`console/queue/${queueId}`)).actions).toEqual([]);
  });

  test("decides a session and resolves a payment under the operator's name", async () => {
    const { playerId } = await joinQueue("0772000002", 7000, "queued");
    const { sessionId } = await joinQueue("0772000003", 7000, "matched");
    await visit(`sessions/${sessionId}`);
    await button("Name the winner").click();
    await page.getByLabel(`Player ${playerId.slice(0, 8)}`).check();
    await fill("Reason", "From the game's log");
    expect((await preview())[0]).toContain("wins UGX 11,900, and the platform takes UGX 2,100.");
    await confirm("The result is recorded.");
    expect(await operatorsActions(sessionId)).toEqual(["night.shift session.completed"]);

    await world.momo.setOutcome("256772000002", "pending");
    const { paymentId } = await site.api("/player/0772000002/withdraw", { amount: 11_900 });
    await visit(`payments/${paymentId}`);
    await button("Resolve payment").click();
    await page.getByLabel("The money did not move").check();
    await fill("Reason", "Not in the statement");
    expect((await preview()).join(" ")).toContain("UGX 11,900 comes off hold, and is the player's winnings");
    await confirm("The payment is resolved.");
    expect(await operatorsActions(paymentId)).toEqual(["night.shift momo_payment.resolved"]);
    const { TON: deals, UGX: matches } = await admin("console/takings");
    const total = (days, part) => days.reduce((sum, day) => sum + BigInt(day[part]), 0n);
    expect([total(deals, "volume"), total(deals, "revenue")]).toEqual([1000n * TON, 50n * TON]);
    expect([total(matches, "volume"), total(matches, "revenue")]).toEqual([14_000n, 5100n]);
  });

  test("shows markup as text", async () => {
    const markup = `<img src=x onerror="alert(1)"><b>bold</b> &amp; 🎉`;
    const deal = await openDeal(world, { description: markup });
    await deal.command("cancel", "owner", { reason: `<i>${markup}</i>` });
    for (const path of [`deals/${deal.id}`, "deals", "audit"]) {
      await visit(path);
      await sees(markup);
      expect(await page.locator("#page :is(img, b, i)").count()).toBe(0);
    }
  });

  test("finds a deal by any spelling of its id, addresses and hashes", async () => {
    const deal = await openDeal(world);
    const hash = (await deal.fund()).transfers[0].txHash;
    const wallet = Address.parse(deal.opened.depositAddress);
    const spellings = [
      ...[deal.id.toUpperCase(), `deal:${deal.id}`, deal.id.slice(0, 8), deal.input.ownerId],
      ...[
        wallet.toRawString(),
        ` ${wallet.toString({ urlSafe: false })} `,
        deal.opened.paymentLink,
        deal.payer,
        deal.payee,
      ],
      ...[hash.toUpperCase(), ...["base64", "base64url"].map((form) => Buffer.from(hash, "hex").toString(form))],
    ];
    for (const text of spellings) {
      expect((await admin("console/search", { text })).hits, text).toMatchObject([{ kind: "deal", id: deal.id }]);
    }
    for (const text of [randomUUID(), "' OR 1=1 --", "%", ""]) {
      expect(await admin("console/search", { text })).toEqual({ hits: [] });
    }
  });

  test("finds a player by phone and freezes their account, by keyboard alone", async () => {
    async function tabTo(text: string) {
      for (let presses = 0; presses < 30 && !(await focused()).startsWith(text); presses++)
        await page.keyboard.press("Tab");
      expect(await focused()).toContain(text);
    }
    await visit("audit");
    await page.keyboard.type("/+256 772-000001\n");
    await sees("0772 ••• 001");
    expect(await focused()).toMatch(/^Player /);
    expect([...requested, page.url()].join()).not.toContain("000001");
    await tabTo("PLAYER_FEE_EXEMPT");
    await page.keyboard.press("Enter");
    await sees("Versions");
    await tabTo("Freeze");
    await page.keyboard.press("Enter");
    await page.keyboard.press("Escape");
    await page.locator("dialog").waitFor({ state: "detached" });
    expect(await focused()).toBe("Freeze");
    await page.keyboard.press("Enter");
    await page.keyboard.type("Chargeback\n");
    await button("Unfreeze").waitFor();
    expect(await focused()).toMatch(/^PLAYER_FEE_EXEMPT/);
    expect((await admin("console/overview")).attention.frozen.oldest).toMatchObject([
      { amount: "5000", about: "Chargeback" },
    ]);
  });

  test("takes every id that a page prints, in the search, the address and an adjustment", async () => {
    const first = async (path: string, id: string) => (await admin(path)).items[0][id];
    const dealId = await first("deals?status=PARTIALLY_REFUNDED", "dealId");
    const [paymentId, reference] = [await first("momo_payments?status=succeeded", "paymentId"), randomUUID()];
    await world.rows`UPDATE momo_payments SET reused_reference = ${reference} WHERE id = ${paymentId}`;
    const paths = [
      `deals/${dealId}`,
      ...["treasury", "audit?actorRole=operator", "accounts?prefix=PLAYER_"],
      `sessions/${await first("sessions", "sessionId")}`,
      `payments/${paymentId}`,
      `ledger/${await first("account_transactions", "txRef")}`,
    ];
    const printed = new Set<string>();
    for (const path of paths) {
      await page.goto(`${url}/pm-admin#/${path}`);
      await page.locator(`#sections [aria-current][href="#/${path.split(/[/?]/)[0]}"]`).waitFor();
      await page.locator("#page h1").waitFor();
      for (const id of await page.locator("#page :is(code, .id, .number)").allTextContents()) printed.add(id);
    }
    expect([...printed]).toEqual(expect.arrayContaining([`ESCROW:${dealId.slice(0, 8)}`, "0772 ••• 002", reference]));
    const misses = async (text: string) => ((await admin("console/search", { text })).hits.length > 0 ? [] : [text]);
    expect((await Promise.all([...printed].map(misses))).flat()).toEqual([]);

    await visit(`deals/${dealId.slice(0, 8)}`);
    expect(page.url()).toContain(dealId);
    await visit("treasury");
    await button("Book an adjustment").click();
    await fill("From account", "PLATFORM_TREASURY");
    await fill("To account", `COMMISSION:${dealId.slice(0, 8)}`);
    await fill("Amount", "1");
    await fill("Reason", "Only a preview");
    expect(await preview()).toContain(`COMMISSION:${dealId} then stands at 1 TON.`);
  });

  test("lists a deal that lacks an address, and filters by status and by day", async () => {
    const deal = await openDeal(world, { payoutAddress: undefined });
    await deal.fund();
    await deal.release();
    await visit("");
    await sees("1 deal that lacks an address");
    await visit("deals");
    await page.getByRole("link", { name: "Lacks an address" }).click();
    const listed = () => page.locator('td[data-label="Deal"] a').allTextContents();
    await expect.poll(listed).toEqual([deal.id.slice(0, 8)]);
    await sees(`owner-${deal.id.slice(0, 8)}`);

    const day = deal.opened.createdAt.slice(0, 10);
    await visit("deals");
    await page.getByLabel("Status").selectOption("Settling");
    await page.getByLabel("First day").fill(day);
    await page.getByLabel("Last day").fill(day);
    await button("Show").click();
    await expect.poll(listed).toEqual([deal.id.slice(0, 8)]);
    for (const list of ["queue", "sessions", "momo_payments"]) {
      const count = async (query: string) => (await admin(`${list}?${query}`)).items.length;
      expect([await count("to=2020-01-01"), await count("from=2999-01-01")]).toEqual([0, 0]);
      expect(await count("from=2020-01-01&to=2999-01-01")).toBeGreaterThan(0);
    }
  });

  test("names the network before signing in, and links to its explorer unless it is local", async () => {
    const { dealId, depositAddress, transfers } = (await admin("deals?status=PARTIALLY_REFUNDED")).items[0];
    const { TONCENTER_URL = "http://127.0.0.1:1" } = world.env;
    const servers = [
      ["Testnet", "https://testnet.tonviewer.com", url],
      ["Mainnet", "https://tonviewer.com", await site.serve({ TON_NETWORK: "mainnet" })],
      ["Local", null, await site.serve({}, withTestPayment(TONCENTER_URL))],
    ];
    for (const [name, explorer, base] of servers) {
      const tab = await openPhone(browser, `${base}/#/deals/${dealId}`, problems);
      await tab.locator("#door .network", { hasText: name }).waitFor();
      await tab.getByLabel("Your name").fill("day");
      await tab.getByLabel("Admin token").fill("admin-secret");
      await tab.keyboard.press("Enter");
      await tab.locator("#page h1").waitFor();
      expect(await tab.locator("header .network").innerText()).toBe(name);
      const links = await tab.locator('a[href*="tonviewer"]').evaluateAll((all) => all.map(({ href }) => href));
      const wanted = [`${explorer}/${depositAddress}`, `${explorer}/transaction/${transfers[0].txHash}`];
      expect(links).toEqual(explorer ? expect.arrayContaining(wanted) : []);
      await tab.close();
    }
    const joined = await site.serve({ TONCENTER_URL, HOLDFAST_SANDBOX_URL: TONCENTER_URL });
    expect(await (await fetch(`${joined}/pm-admin/api/network`)).json()).toEqual({ network: "local" });
  });

  test("pauses on a finding, and resumes", async () => {
    await visit("");
    await button("Reconcile now").click();
    await page.getByRole("dialog").getByRole("button", { name: "Reconcile now" }).click();
    await sees("Outgoing payments are paused.");
    await sees("Chain, pauses payments");
    await button("Resume payments").click();
    await fill("Reason", "The surplus was a mistake");
    await button("Resume payments").click();
    await button("Pause payments").waitFor();
    expect(await operatorsActions("outgoing")).toEqual(["night.shift payments.resumed"]);
  });

  test("says when a page cannot be read, fits a phone, and forgets all on signing out", async () => {
    await page.route("**/admin/account_transactions*", (route) => route.abort());
    await visit("ledger");
    await sees("The server did not answer.");
    await page.unrouteAll();
    await page.setViewportSize({ width: 360, height: 720 });
    for (const name of await page.locator("#sections a").allTextContents()) {
      await page.locator("#sections").getByText(name).click();
      await page.locator("#page h1", { hasText: name }).waitFor();
      expect(await page.evaluate("document.documentElement.scrollWidth"), name).toBe(360);
    }
    await button("Sign out").click();
    await page.getByLabel("Admin token").waitFor();
    expect(await page.evaluate("sessionStorage.length")).toBe(0);
    expect(await page.locator("#page").textContent()).toBe("");
  });
});
