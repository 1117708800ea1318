import { expect, test } from "vitest";
import { dayAfter, duration, referenceOf, relative } from "../../src/web/console/parts/words.ts";

const HOUR = 3600;

test.each([
  [59, "under a minute"],
  [30 * 60 - 1, "30 min"],
  [2 * HOUR - 1, "2 h"],
  [72 * HOUR - 600, "72 h"],
  [7 * 24 * HOUR - 1, "7 days"],
  [6.5 * 24 * HOUR, "6 days 12 h"],
])("%d s reads %s", (seconds, words) => {
  expect(duration(seconds)).toBe(words);
});

test("a deadline of 72 h that was set a moment ago", () => {
  expect(relative(new Date(Date.now() + (72 * HOUR - 2) * 1000).toISOString())).toBe("in 72 h");
});

test.each([
  ["2028-02-28", "2028-02-29"],
  ["2026-12-31", "2027-01-01"],
  ["soon", "soon"],
])("the day after %s", (day, next) => {
  expect(dayAfter(day)).toBe(next);
});

test.each([
  ["mtn", "0b1c2d3e-4f50-4617-8293-a4b5c6d7e8f9"],
  ["airtel", "0b1c2d3e4f5046178293a4b5c6d7e8f9"],
])("a reference is written as %s writes it", (provider, written) => {
  expect(referenceOf({ provider, reference: "0b1c2d3e-4f50-4617-8293-a4b5c6d7e8f9" })).toBe(written);
});
