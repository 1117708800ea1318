import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startTemporalServer } from "../../src/dev/stack/servers/temporal-server.ts";
import { temporaryFolder } from "../support/stack.ts";

const FLAG = "--ui-disable-news-fetch";

test.each([
  ["knows", FLAG, true],
  ["is older than", "--ui-port", false],
])("a CLI that %s the flag for news is started", async (_, help, getsFlag) => {
  const dataDir = temporaryFolder();
  onTestFinished(() => rmSync(dataDir, { recursive: true }));
  const [binary, argsFile] = [join(dataDir, "cli"), join(dataDir, "args")];
  const script = `#!/bin/sh
    [ "$3" = --help ] && exec echo ${help}
    echo "$@" > "${argsFile}"; echo "UI: http"; exec sleep 60`;
  writeFileSync(binary, script, { mode: 0o755 });
  await (await startTemporalServer({ binary, dataDir })).stop();
  expect(readFileSync(argsFile, "utf8").includes(FLAG)).toBe(getsFlag);
});
