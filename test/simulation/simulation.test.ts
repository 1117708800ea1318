import { readdir, readFile } from "node:fs/promises";
import { expect, inject, test } from "vitest";
import { type DealEvent, dealOutcomes, type Terms, TON } from "./model/deal.ts";
import { type MatchEvent, matchOutcomes } from "./model/match.ts";
import { simulate, tour } from "./simulate.ts";

test("every scenario, under every fault, pays each person exactly once", { timeout: 900_000 }, async () => {
  const counts = await simulate({ seed: 1, templateUrl: inject("templateDatabaseUrl") });
  expect(counts.get("checked: deal")).toBeGreaterThan(tour.deals);
  expect(counts.get("checked: match")).toBe(tour.matches);
});

test("the model imports nothing but itself", async () => {
  const folder = new URL("model/", import.meta.url);
  const sources = await Promise.all((await readdir(folder)).map((name) => readFile(new URL(name, folder), "utf8")));
  expect(new Set(sources.join().match(/(?<=from ")[^"]+/g))).toEqual(new Set(["./explain.ts"]));
});

test("the model gives the documented split, and rejects two rulings that were both acknowledged", () => {
  const terms: Terms = {
    price: 1000n * TON,
    commissionBps: 1000,
    payoutTo: "owner",
    refundTo: null,
    onVerificationTimeout: "dispute",
  };
  const command = (name, role, ownerShareBps?): DealEvent => ({
    type: "command",
    name,
    role,
    ownerShareBps,
    acknowledged: true,
  });
  const disputed: DealEvent[][] = [
    [{ type: "deposit", from: "payer", amount: terms.price, afterDeadline: false }],
    [command("openDispute", "owner")],
  ];
  const [half, all] = [command("resolveDispute", "operator", 5000), command("resolveDispute", "operator", 10_000)];
  expect(dealOutcomes(terms, [...disputed, [{ ...all, acknowledged: false }, half]])).toMatchObject([
    { received: { owner: 450n * TON, payer: 499_995_000_000n }, platform: 50_005_000_000n },
  ]);
  expect(() => dealOutcomes(terms, [...disputed, [all, half]])).toThrow("allow no order");
});

test("the model gives the documented prize, and rejects winnings that were withdrawn twice", () => {
  const table = { players: ["ann", "ben"], stake: 5000n, fee: 1000n, taxPercent: 15n };
  const won: MatchEvent[][] = [
    table.players.map((player) => ({ type: "stake", entry: player, player, source: "deposit", acknowledged: true })),
    table.players.map((entry) => ({ type: "paid", entry })),
    [{ type: "result", entry: "ben", outcome: "win", winner: "ann", acknowledged: true }],
  ];
  const withdrawal: MatchEvent = { type: "withdraw", player: "ann", amount: 8500n, arrives: true, acknowledged: true };
  expect(matchOutcomes(table, [...won, [withdrawal]])).toMatchObject([
    { holdings: { ann: { collected: 6000n, disbursed: 8500n, winnings: 0n } }, platform: 3500n },
  ]);
  expect(() => matchOutcomes(table, [...won, [withdrawal, withdrawal]])).toThrow("allow no order");
});
