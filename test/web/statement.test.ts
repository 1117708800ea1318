import { readFile } from "node:fs/promises";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { createLedger } from "../../src/ledger/ledger.ts";
import { move, times } from "../ledger/fixture.ts";
import { lacksBrowser, launchBrowser } from "../support/browser.ts";
import { type Site, startSite } from "./site.ts";

describe.skipIf(lacksBrowser())("statements in the console", () => {
  const account = "=till/1 #a";
  const description = ' =HYPERLINK("x"),\n<b>é 💸</b>';
  const problems: string[] = [];
  let site: Site;
  let browser: Browser;
  let page: Page;

  const region = (name: string) => page.getByRole("region", { name, exact: true });
  const click = (role, name: string) => page.getByRole(role, { name, exact: true }).click();
  const balances = () => expect.poll(() => region("Balances").innerText());

  async function download() {
    const [file] = await Promise.all([page.waitForEvent("download"), click("button", "Download CSV")]);
    return { name: file.suggestedFilename(), text: await readFile(await file.path(), "utf8") };
  }

  beforeAll(async () => {
    [site, browser] = await Promise.all([startSite(), launchBrowser()]);
    const ledger = createLedger(site.world.db);
    await ledger.createAsset({ id: "USD", decimals: 2 });
    for (const id of ["bank", account]) await ledger.createAccount({ id, policy: "SystemAccount" });
    await ledger.transfer(move("bank", account, 5000n, { asset: "GOLD" }));
    await ledger.transfer(move(account, "bank", 5000n, { asset: "USD", description }));
    await ledger.batch({ transfers: times(1000, () => move("bank", account, 1n, { asset: "USD" })) });

    page = await browser.newPage();
    page.setDefaultTimeout(60_000);
    page.on("pageerror", (error) => problems.push(error.message));
    await page.goto(`${site.url}/pm-admin#/accounts/${encodeURIComponent(account)}`);
    await page.getByLabel("Your name").fill("accountant");
    await page.getByLabel("Admin token").fill("admin-secret");
    await click("button", "Sign in");
  });

  afterAll(async () => {
    await browser?.close();
    await site?.close();
    expect(problems).toEqual([]);
  });

  test("shows a declared asset with its decimals, and an undeclared one as units", async () => {
    expect(await region("Account").innerText()).toMatch(/Balance\s+5,000 units of GOLD\s+-40.00 USD/);
  });

  test("shows a statement a page at a time, and downloads all of it with text kept as text", async () => {
    await click("link", "Statement");
    await click("link", "USD");
    await balances().toMatch(/Opening\s+0.00 USD\s+Closing\s+-40.00 USD/);
    expect(await region("Entries").innerText()).toMatch(/<b>é 💸<\/b>\s+− 50.00 USD\s+-50.00 USD/);
    await click("link", "Next page");
    await page.getByText("-49.75 USD").waitFor();

    const { name, text } = await download();
    expect(name).toBe("statement-_till_1_a-USD.csv");
    expect(text).toContain(`,"'=till/1 #a","USD","TEST",5000,0,-5000,"' =HYPERLINK(""x""),\n<b>é 💸</b>",,\n`);
    expect(text.match(/"TEST",0,1,/g)).toHaveLength(1000);
    expect(text).toMatch(/^\ufefftx_ref,.*\n.*,Opening balance,0,0,0,,,\n/);
    expect(text).toMatch(/,Closing balance,0,0,-4000,,,\n$/);
  });

  test("takes a period, and says what is wrong with one that ends before it begins", async () => {
    await page.getByLabel("From (UTC)").fill("2999-02-01");
    await page.getByLabel("Up to, not including").fill("2999-01-01");
    await click("button", "Show");
    await page.getByText("must not be after").waitFor();
    await page.getByLabel("Up to, not including").fill("2999-03-01");
    await click("button", "Show");
    await balances().toMatch(/Opening\s+-40.00 USD\s+Closing\s+-40.00 USD/);
    expect(await region("Entries").innerText()).toContain("Nothing is booked in this period.");
    expect((await download()).text.split("\n").slice(1)).toEqual([
      `,2999-02-01T00:00:00.000Z,"'=till/1 #a","USD",Opening balance,0,0,-4000,,,`,
      `,2999-03-01T00:00:00.000Z,"'=till/1 #a","USD",Closing balance,0,0,-4000,,,`,
      "",
    ]);
  });
});
