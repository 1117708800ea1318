import { mkdirSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { findInstalledPostgres } from "../../src/dev/stack/servers/postgres-binaries.ts";
import { temporaryFolder } from "../support/stack.ts";

const root = realpathSync(temporaryFolder());
afterAll(() => rmSync(root, { recursive: true }));

function installation(name, version, programs = ["postgres", "initdb"]) {
  const folder = join(root, name);
  mkdirSync(folder);
  for (const program of programs) {
    writeFileSync(join(folder, program), `#!/bin/sh\necho "${program} (PostgreSQL) ${version}"\n`, { mode: 0o755 });
  }
  return folder;
}

const whole = installation("whole", "18.6");

test("the first whole Postgres 18 on PATH is taken", () => {
  const unfit = [
    installation("older", "15.18"),
    installation("newer", "19.1"),
    installation("part", "18.6", ["postgres"]),
  ];
  const path = [join(root, "missing"), ...unfit, whole, installation("later", "18.7")].join(delimiter);
  expect(findInstalledPostgres({}, path)).toBe(whole);
});

test("a link to the server leads to its other programs", () => {
  const links = installation("links", "", []);
  symlinkSync(join(whole, "postgres"), join(links, "postgres"));
  expect(findInstalledPostgres({}, links)).toBe(whole);
});

test.runIf(process.getuid() === 0)("a build that the user cannot reach is passed over", () => {
  expect(findInstalledPostgres({ uid: 65_534, gid: 65_534 }, whole)).not.toBe(whole);
});
