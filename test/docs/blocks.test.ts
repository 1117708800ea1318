import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect, type TestContext, test } from "vitest";
import { type Block, blocksOf, filesLike } from "./pages.ts";
import { newCheckout, openTerminal, type Pasted } from "./terminal.ts";

/**
 * Follows the README, the tutorial and the guides as a reader would, each in a new terminal and on one stack. CONTRIBUTING.md has
 * the rules for their blocks. The one thing added to them is `--random-ports`.
 */

const WAIT_MILLISECONDS = 240_000;
const checkout = newCheckout();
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

async function follow(blocks: Block[], { onTestFinished }: TestContext): Promise<void> {
  const paste = openTerminal(checkout);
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

const readme = blocksOf("README.md");
const [start, ...tutorial] = blocksOf("docs/tutorial.md");
const followGuide = (page: string, context: TestContext) => follow([tutorial[0], ...blocksOf(page)], context);

test("the README starts the stack, and its demo prints what the page shows", { timeout: 300_000 }, async () => {
  // The second is left out, since it would run the tests from a test.
  expect(readme.map(({ language, code }) => (language === "sh" ? code : language))).toEqual([
    start.code,
    "npm test\n",
    "text",
  ]);
  await startStackWith(start.code, readme[2].code);
});

test("the tutorial pays a deal out with five commands, of which the README's is the first", async (context) => {
  const commands = [start, ...tutorial].filter(({ language }) => language === "sh");
  expect(commands.slice(0, 5).at(-1).code).toContain("confirmDelivery");
  await follow(tutorial, context);
});

const RESTARTS_STACK = "docs/guides/webhooks.md";
const guides = filesLike("docs/guides/*.md").filter((page) => page !== RESTARTS_STACK);
test.concurrent.for(guides)("%s", followGuide);
test(RESTARTS_STACK, (context) => followGuide(RESTARTS_STACK, context));
