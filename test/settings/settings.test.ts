import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { temporalSettings } from "../../src/runtime/temporal/connection.ts";
import { loadEnvironment, parseEnvFile } from "../../src/settings/environment.ts";
import {
  databaseSettings,
  httpSettings,
  tokenSettings,
  tonKeySettings,
  tonSettings,
} from "../../src/settings/groups.ts";
import { readSettings } from "../../src/settings/read.ts";
import { temporaryFolder } from "../support/stack.ts";

const folder = temporaryFolder();
afterAll(() => rmSync(folder, { recursive: true }));

function file(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

describe(".env", () => {
  const clean = "# Tokens\nAPI_TOKEN=é1\n\nHTTP_PORT=80\n";
  test.each([
    ["UTF-8", clean],
    ["a byte-order mark and CRLF", `\ufeff${clean.replaceAll("\n", "\r\n")}`],
    ["UTF-16LE", Buffer.from(`\ufeff${clean}`, "utf16le")],
    ["UTF-16BE", Buffer.from(`\ufeff${clean}`, "utf16le").swap16()],
    [
      "export, spaces, quotes and comments",
      `  export API_TOKEN = "é1" # ours\n\tHTTP_PORT= 80 # web\nEMPTY=\nNONE= # no`,
    ],
  ])("reads %s", (_, content) => {
    expect(loadEnvironment({}, file(".env", content))).toEqual({ API_TOKEN: "é1", HTTP_PORT: "80" });
  });

  test("keeps #, $, = and line breaks in values", () => {
    expect(parseEnvFile(`A=p#$w=d\nB='x # "y"'\nC="one\ntwo"`)).toEqual({ A: "p#$w=d", B: 'x # "y"', C: "one\ntwo" });
  });

  test.each(["API_TOKEN hunter2", 'API_TOKEN="hunter2', "API_TOKEN=“hunter2”"])("refuses %s by its line", (line) => {
    const path = file(".env", `A=1\n${line}\n`);
    expect(() => loadEnvironment({}, path)).toThrow(
      new Error(`Cannot read ${path}: line 2 must be NAME=value, with any quotes straight and closed.`),
    );
  });

  test("refuses a legacy code page", () => {
    expect(() => loadEnvironment({}, file(".env", Buffer.from(clean, "latin1")))).toThrow("not UTF-8");
  });

  test("lies beneath the environment, in either form of a secret", () => {
    const path = file(".env", "A=file\nB=file\nAPI_TOKEN=file\nADMIN_TOKEN_FILE=file");
    const variables = { A: "own", API_TOKEN_FILE: "own", ADMIN_TOKEN: "own" };
    expect(loadEnvironment({ ...variables, B: "" }, path)).toEqual({ ...variables, B: "file" });
  });
});

describe("readSettings", () => {
  test("reads secrets from files, and only those that are asked for", () => {
    const env = {
      DATABASE_URL_FILE: file("url", "\ufeffpostgresql://u:p@db/holdfast\r\n"),
      DATABASE_POOL_SIZE: "",
      TEMPORAL_API_KEY_FILE: file("key", "k\n"),
      TON_MNEMONIC_FILE: join(folder, "absent"),
    };
    expect(readSettings(env, { database: databaseSettings, temporal: temporalSettings })).toMatchObject({
      database: { databaseUrl: "postgresql://u:p@db/holdfast", poolSize: 20 },
      temporal: { connectionOptions: { apiKey: "k", tls: true }, namespace: "default", taskQueue: "holdfast" },
    });
  });

  test("lists every problem at once, and no value", () => {
    const env = {
      DATABASE_URL: "mysql://hunter2",
      HTTP_PORT: "70000",
      API_TOKEN: "hunter2",
      API_TOKEN_FILE: "x",
      TON_MNEMONIC_FILE: "hunter2",
      TONCENTER_API_KEY_FILE: file("empty", "\n"),
      TEMPORAL_PROFILE: "cloud",
    };
    const groups = { databaseSettings, httpSettings, tokenSettings, tonKeySettings, tonSettings, temporalSettings };
    const problems = [
      "Fix these settings:",
      "DATABASE_URL: must be a postgresql:// URL",
      "HTTP_PORT: must be a whole number from 0 to 65535",
      "API_TOKEN: is set both directly and through API_TOKEN_FILE; keep one",
      "TON_MNEMONIC_FILE: cannot be read: there is no such file",
      "TONCENTER_API_KEY_FILE: the file is empty",
      "TON_NETWORK: is required",
      "Temporal's settings: Profile 'cloud' not found in config data",
    ];
    expect(() => readSettings(env, groups)).toThrow(new Error(problems.join("\n  ")));
  });

  test("refuses one token for both doors", () => {
    expect(() => readSettings({ API_TOKEN: "a", ADMIN_TOKEN: "a" }, { tokenSettings })).toThrow("must differ");
  });
});
