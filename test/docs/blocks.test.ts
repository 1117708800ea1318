import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { blocksOf, filesLike } from "./pages.ts";
import { newCheckout, openTerminal, type Pasted } from "./terminal.ts";

/**
 * Follows the README, the tutorial and the guides as a reader would, in order and on one stack. CONTRIBUTING.md has
 * the rules for their blocks. The one thing added to them is `--random-ports`.
 */

const WAIT_MILLISECONDS = 240_000;
const checkout = newCheckout();
const paste = openTerminal(checkout);
let stack: Pasted | undefined;

afterAll(async () => {
  await stack?.interrupt();
  rmSync(checkout, { recursive: true, force: true });
});

/** The lines of `shown` that the output lacks, in their order. An ellipsis stands for any text within a line. */
function missingLines(output: string, shown: string): string[] {
  let rest = output;
  return shown.split("\n").filter((line) => {
    const parts = line.trim().split("…");
    const found = new RegExp(parts.map((part) => RegExp.escape(part)).join(".*?")).exec(rest);
    if (found) rest = rest.slice(found.index + found[0].length);
    return !found;
  });
}

async function waitUntilShown(pasted: Pasted, shown: string): Promise<void> {
  let hasEnded = false;
  void pasted.exited.finally(() => (hasEnded = true));
  const missing = () => missingLines(pasted.output(), shown);
  const deadline = Date.now() + WAIT_MILLISECONDS;
  while (missing().length > 0 && !hasEnded && Date.now() < deadline) await sleep(100);
  expect(missing(), pasted.output()).toEqual([]);
}

async function startStackWith(code: string, shown: string): Promise<void> {
  await stack?.interrupt();
  stack = openTerminal(checkout)(
    code.replace("npm start", "$& -- --random-ports").replace("-- dev", "$& --random-ports"),
  );
  await waitUntilShown(stack, shown);
}

async function follow(page: string, skipped = 0): Promise<void> {
  const blocks = blocksOf(page).slice(skipped);
  for (const [index, { language, code, keepsRunning }] of blocks.entries()) {
    const shown = blocks[index + 1]?.language === "text" ? blocks[index + 1].code : "";
    expect(["sh", "ts", "text", "json"]).toContain(language);
    if (language === "ts") {
      const file = /^\/\/ (\S+\.ts)\n/.exec(code)?.[1];
      const isRun = blocks.slice(index).some((later) => later.language === "sh" && later.code.includes(`ts ${file}`));
      expect(isRun, `No command runs:\n${code}`).toBe(true);
      writeFileSync(join(checkout, file), code);
    } else if (language === "sh" && keepsRunning && /npm start|-- dev/.test(code)) {
      await startStackWith(code, shown);
    } else if (language === "sh") {
      const pasted = paste(code);
      onTestFinished(async () => void (await pasted.interrupt()));
      if (keepsRunning) {
        await waitUntilShown(pasted, shown);
        continue;
      }
      const exitCode = await pasted.exited;
      const story = `${code}\n${pasted.output()}`;
      expect(exitCode, story).toBe(0);
      expect(missingLines(pasted.output(), shown), story).toEqual([]);
      // Plain curl exits with 0 on an error reply.
      if (!shown.includes('"code":')) expect(pasted.output(), code).not.toMatch(/"status":[45]\d\d/);
    }
  }
}

test("the README starts the stack, and its demo prints what the page shows", { timeout: 300_000 }, async () => {
  const [start, shown, ...others] = blocksOf("README.md");
  await startStackWith(start.code, shown.code);
  // That one is running now.
  expect(others.map(({ code }) => code)).toEqual(["npm test\n"]);
});

test("the tutorial pays a deal out with five commands, of which the README's is the first", async () => {
  const blocks = blocksOf("docs/tutorial.md");
  const commands = blocks.filter(({ language }) => language === "sh").map(({ code }) => code);
  expect(commands[0]).toBe(blocksOf("README.md")[0].code);
  expect(commands.findIndex((code) => code.includes("confirmDelivery"))).toBeLessThan(5);
  await follow("docs/tutorial.md", 1);
});

// The guide to webhooks restarts the stack, and so comes last.
const guides = filesLike("docs/guides/*.md").sort((a, b) => Number(/webhooks/.test(a)) - Number(/webhooks/.test(b)));
test.each(guides)("%s", (page) => follow(page));
