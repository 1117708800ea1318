import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium } from "playwright-core";

const names = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];
const folders = (process.env.PATH ?? "").split(delimiter);
const candidates = [
  ...names.flatMap((name) => folders.map((folder) => join(folder, name))),
  "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
];
const executablePath = process.env.CHROMIUM_PATH || candidates.find((path) => existsSync(path));
const advice = "no Chromium was found. Install it, or set CHROMIUM_PATH.";

/** For `describe.skipIf`. In CI nothing is skipped, so `launchBrowser` fails instead. */
export function lacksBrowser(): boolean {
  if (executablePath || process.env.CI === "true") return false;
  process.stderr.write(`Skipping the browser tests: ${advice}\n`);
  return true;
}

export async function launchBrowser(): Promise<Browser> {
  if (!executablePath) throw new Error(`The browser tests cannot run: ${advice}`);
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** A small phone. `problems` collects script errors and whatever the content security policy blocked. */
export async function openPhone(browser: Browser, url: string, problems: string[]) {
  const page = await browser.newPage({ viewport: { width: 360, height: 720 }, isMobile: true, hasTouch: true });
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => {
    // A refusal by the server is logged too, and is no fault of the page.
    if (message.type() === "error" && !message.text().startsWith("Failed to load")) problems.push(message.text());
  });
  await page.goto(url);
  return page;
}
