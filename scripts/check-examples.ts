// Runs the examples against one local stack. A missing Python or Go is a failure.
import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { endpointsFile } from "../src/dev/stack/endpoints.ts";
import { startStack, temporaryFolder } from "../test/support/stack.ts";
import { root, run, runChecks } from "./programs.ts";

const [scratch, generated] = [temporaryFolder(), temporaryFolder()];
const stack = await startStack();

async function play(command: string[], cwd: string, env = process.env): Promise<void> {
  const output = await run([...command, endpointsFile(stack.dataDir)], { cwd, env });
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
    async "a client generated from /openapi.json"() {
      const cwd = join(root, "examples/openapi");
      const place = { cwd, env: { ...process.env, PYTHONPATH: generated, PYTHONDONTWRITEBYTECODE: "1" } };
      const python = join(generated, "venv/bin/python");
      await run(["python3", "-m", "venv", join(generated, "venv")], place);
      await run([python, "-m", "pip", "install", "--quiet", "--requirement", "requirements.txt"], place);
      // A warning means that the generator has left out a route or a schema. Its formatter would only cost time.
      writeFileSync(join(generated, "config.json"), '{"post_hooks": []}');
      const options = ["--meta", "none", "--fail-on-warning", "--config", join(generated, "config.json")];
      const ends = ["--url", `${stack.endpoints.http}/openapi.json`, "--output-path", join(generated, "holdfast_api")];
      await run([python, "-m", "openapi_python_client", "generate", ...options, ...ends], place);
      await play([python, "deal.py"], cwd, place.env);
    },
    "the Go example": () => play(["go", "run", "."], join(root, "examples/go")),
  });
} finally {
  await stack.stop();
  for (const folder of [scratch, generated]) rmSync(folder, { recursive: true, force: true });
}
