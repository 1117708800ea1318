// Runs the three examples against one local stack. A missing Python or Go is a failure.
import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { endpointsFile } from "../src/dev/stack/endpoints.ts";
import { startStack, temporaryFolder } from "../test/support/stack.ts";
import { root, run, runChecks } from "./programs.ts";

const scratch = temporaryFolder();
const stack = await startStack();

async function play(command: string[], cwd: string): Promise<void> {
  const output = await run([...command, endpointsFile(stack.dataDir)], { cwd });
  assert.match(output, /^Refused: INVALID_STATE .*\nCOMPLETED_RELEASED and the owner holds 45000000000 nanoTON$/m);
}

try {
  await runChecks({
    async "the TypeScript example"() {
      await run([process.execPath, "scripts/build.ts"], { cwd: root });
      await play([process.execPath, "examples/typescript/deal.ts"], root);
    },
    async "the Python example"() {
      const cwd = join(root, "examples/python");
      const python = join(scratch, "bin/python");
      await run(["python3", "-m", "venv", scratch], { cwd });
      await run([python, "-m", "pip", "install", "--quiet", "--requirement", "requirements.txt"], { cwd });
      await play([python, "deal.py"], cwd);
    },
    "the Go example": () => play(["go", "run", "."], join(root, "examples/go")),
  });
} finally {
  await stack.stop();
  rmSync(scratch, { recursive: true, force: true });
}
