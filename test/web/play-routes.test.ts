import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { issuePlayToken } from "../../src/http/pages/play-token.ts";
import { postForService } from "../../src/ledger/service.ts";
import { setFrozen } from "../../src/runtime/controls/gate.ts";
import { playSettings } from "../../src/settings/play.ts";
import { readSettings } from "../../src/settings/read.ts";
import { type Site, startSite } from "./site.ts";

let site: Site;
beforeAll(async () => {
  site = await startSite();
});
afterAll(() => site?.close());

const tokenOf = async (phone: string) => new URL(await site.linkFor(phone)).hash.slice(1);

async function call(token: string, path: string, body?: object, { key = "key", base = site.url } = {}) {
  const response = await fetch(`${base}/play/api/${path}`, {
    method: body ? "POST" : "GET",
    headers: { authorization: `Bearer ${token}`, "idempotency-key": key },
    body: JSON.stringify(body),
  });
  return response.json();
}

test("a link names the player by id, in the fragment, for half an hour", async () => {
  const { url, expiresAt } = await site.api("/player/0772100001/link", {});
  const { playerId } = await site.api("/player/256772100001");
  expect(url).toMatch(`${site.url}/play#${playerId}.`);
  expect(url).not.toContain("772100001");
  expect((Date.parse(expiresAt) - Date.now()) / 60_000).toBeCloseTo(30, 0);
  expect(await call(new URL(url).hash.slice(1), "state")).toMatchObject({ maskedPhone: "0772 ••• 001", stake: null });

  const behindProxy = await site.serve({ PUBLIC_URL: "https://games.example/wallet/" });
  expect((await site.api("/player/0772100001/link", {}, behindProxy)).url).toMatch(
    "https://games.example/wallet/play#",
  );
});

test("only a token that we signed, and that is still good, opens the page's routes", async () => {
  const [mine, theirs] = [(await tokenOf("0772100002")).split("."), (await tokenOf("0772100003")).split(".")];
  const bad = [
    "",
    "api-secret",
    [theirs[0], mine[1], mine[2]].join("."),
    [mine[0], Number(mine[1]) + 1, mine[2]].join("."),
    issuePlayToken({ ...site.play, linkSecret: "another secret" }, mine[0]).token,
    issuePlayToken(site.play, mine[0], new Date(Date.now() - 1802_000)).token,
    issuePlayToken(site.play, randomUUID()).token,
  ];
  const amount = { amount: "5000" };
  const calls = {
    state: undefined,
    stake: amount,
    requeue: amount,
    withdraw: amount,
    cancel: { queueId: randomUUID() },
  };
  for (const token of bad) {
    for (const [path, body] of Object.entries(calls))
      expect((await call(token, path, body)).code).toBe("UNAUTHENTICATED");
  }
  const headers = { authorization: `Bearer ${mine.join(".")}` };
  expect((await fetch(`${site.url}/api/v1/player/0772100002`, { headers })).status).toBe(401);
});

test("a request sent twice at once charges once, and nobody else can cancel it", async () => {
  const [owner, other] = [await tokenOf("0772100004"), await tokenOf("0772100005")];
  // A refusal leaves the key free for another request, and the page relies on that.
  expect((await call(owner, "stake", { amount: "3000", source: "winnings" })).code).toBe("INSUFFICIENT_FUNDS");
  const [first, second] = await Promise.all([1, 2].map(() => call(owner, "stake", { amount: "3000" })));
  const { queueId } = first.stake;
  expect(second.stake.queueId).toBe(queueId);
  await site.world.until(async () => (await call(owner, "state")).stake.status === "queued");
  expect((await site.world.momo.totals("256772100004")).collected).toBe(4000n);

  expect((await call(other, "cancel", { queueId })).code).toBe("NOT_FOUND");
  expect((await call(other, "stake", { amount: "3000", phone: "0772100004" })).detail).toBe("phone: unknown field");
  expect((await call(owner, "state")).stake.status).toBe("queued");
  expect((await call(owner, "cancel", { queueId })).profile).toMatchObject({ pendingStake: "3000" });
});

test.each([
  ["stake", "0772100008", "PLAYER_FEE_EXEMPT", "stake"],
  ["requeue", "0772100009", "PLAYER_FEE_EXEMPT", "stake"],
  ["withdraw", "0772100010", "PLAYER_WINNINGS", "withdrawal"],
])("a refused %s can be made again under the page's key, once", async (path, phone, account, made) => {
  const { db } = site.world;
  const token = await tokenOf(phone);
  const id = `${account}:${token.split(".")[0]}`;
  const action = { actor: { role: "operator", id: "olive" }, reason: "A test" } as const;
  const entries = [
    { account: "EXTERNAL_MOMO", asset: "UGX", debit: 2000n },
    { account: id, asset: "UGX", credit: 2000n },
  ];
  await db.transaction((tx) => postForService(tx, [{ kind: "transfer", key: id, type: "GIFT", entries }]));
  const send = () => call(token, path, { amount: path === "stake" ? "2500" : "1000" });

  await setFrozen(db, id, true, action);
  expect([(await send()).code, (await send()).code]).toEqual(["ACCOUNT_FROZEN", "ACCOUNT_FROZEN"]);
  await setFrozen(db, id, false, action);
  const answers = [...(await Promise.all([send(), send()])), await send()];
  expect(answers.map(({ code }) => code)).toEqual([undefined, undefined, undefined]);
  expect(new Set(answers.map((state) => state[made].queueId ?? state[made].withdrawalId)).size).toBe(1);
});

test("a player's twenty-first request in a minute is refused, but they can still look and cancel", async () => {
  const [eager, other] = [await tokenOf("0772100011"), await tokenOf("0772100012")];
  const stake = { amount: "7000" };
  const [{ stake: placed }] = await Promise.all(Array.from({ length: 20 }, () => call(eager, "stake", stake)));
  for (const path of ["stake", "requeue", "withdraw"])
    expect(await call(eager, path, stake)).toMatchObject({ status: 429, code: "LIMIT_EXCEEDED" });
  expect((await call(eager, "cancel", { queueId: placed.queueId })).stake.status).toBe("cancelled");
  expect((await call(eager, "state")).stake.status).toBe("cancelled");
  expect((await call(other, "withdraw", stake)).code).toBe("INSUFFICIENT_FUNDS");
});

test("typing a number is off unless asked for, and cannot be asked for with a real provider", async () => {
  expect((await call("", "sign-in", { phone: "0772100006" })).code).toBe("FORBIDDEN");
  const env = { PLAY_ANY_PHONE: "true", MOMO_URL: "https://momo.example" };
  expect(() => readSettings(env, { playSettings })).toThrow("PLAY_ANY_PHONE: lets anyone play");
});

test("without a secret no link is made or accepted", async () => {
  const base = await site.serve({ PLAY_LINK_SECRET: "" });
  expect((await site.api("/player/0772100007/link", {}, base)).detail).toContain("PLAY_LINK_SECRET");
  expect((await call(await tokenOf("0772100007"), "state", undefined, { base })).code).toBe("UNAUTHENTICATED");
});

test("the page's own files are served under a strict policy, and no other source file is", async () => {
  const page = await fetch(`${site.url}/play`);
  expect(page.headers.get("content-security-policy")).toMatch(/^default-src 'none'; script-src 'self';/);
  const asset = (file: string, headers = {}) => fetch(`${site.url}/play/assets/${file}`, { headers });
  const script = await asset("common/money/typed-amount.ts");
  expect(script.headers.get("content-type")).toMatch("text/javascript");
  expect(await script.text()).not.toContain(": bigint");
  expect((await asset("common/money/typed-amount.ts", { "if-none-match": script.headers.get("etag") })).status).toBe(
    304,
  );
  for (const file of ["http/pages/serve.ts", "web/play/state.ts", "settings/play.ts"]) {
    expect((await asset(file)).status).toBe(404);
  }
});
