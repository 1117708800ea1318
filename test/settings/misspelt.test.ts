import { expect, test } from "vitest";
import { findMisspelt } from "../../src/settings/misspelt.ts";
import { composeText, readProjectFile } from "../deploy/compose-file.ts";

test.each([
  ["COMISSION_BPS", "COMMISSION_BPS"],
  ["commission_bps", "COMMISSION_BPS"],
  ["HOLDFAST_COMMISSION_BPS", "COMMISSION_BPS"],
  ["COMMISSION_BP", "COMMISSION_BPS"],
  ["API_TOKNE", "API_TOKEN"],
  ["TON_CENTER_API_KEY", "TONCENTER_API_KEY"],
  ["TON_MNEMONC_FILE", "TON_MNEMONIC_FILE"],
  ["APPROVAL_OVER_TON", "APPROVAL_ABOVE_TON"],
  ["DAILY_LIMT_USDT", "DAILY_LIMIT_USDT"],
  ["TEMPORAL_ADRESS", "TEMPORAL_ADDRESS"],
  ["WEBHOK_URL", "WEBHOOK_URL"],
])("%s is named, with %s", async (name, nearest) => {
  expect(await findMisspelt({ [name]: "500" })).toEqual([
    `${name} is not a setting, and has no effect. Did you mean ${nearest}?`,
  ]);
});

test("other programs' variables, and every name in the manual's table and in Compose's .env, pass", async () => {
  const others = "PATH HOME NPM_TOKEN GITHUB_TOKEN HTTP_PROXY PGHOST TEMPORAL_PORT REDIS_URL NODE_ENV PORT".split(" ");
  const documented = readProjectFile("docs/reference/settings.md").match(/(?<=^\| `)[A-Z]\w+/gm);
  const names = [...others, ...documented, ...composeText.match(/(?<=\$\{)\w+/g)];
  expect(await findMisspelt(Object.fromEntries(names.map((name) => [name, "x"])))).toEqual([]);
});
