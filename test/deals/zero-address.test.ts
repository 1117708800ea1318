import { expect, test } from "vitest";
import { fingerprintOf } from "../../src/common/json.ts";
import { dealInput } from "../../src/deals/messages.ts";
import { decide } from "../../src/deals/rules/decide.ts";
import { assertSameInput, newDeal, normalise } from "../../src/deals/rules/new-deal.ts";
import { readinessOf } from "../../src/rails/ton/rules/index.ts";
import { dealSettings } from "../../src/settings/groups.ts";

/** Release 0.1.0 stored deals that name the all-zero address. */

const ZERO = `0:${"0".repeat(64)}`;
const OTHER = `0:${"a".repeat(64)}`;
const now = new Date("2030-01-01T00:00:00Z");
const defaults = { ...dealSettings.parse({}), network: "testnet", flatFeeNano: 5_000_000n } as const;
const terms = {
  dealId: "7f1d0c52-93a4-4d0b-8a57-6c2f4be1e903",
  advertiserId: "a",
  ownerId: "o",
  amountNano: "1000000000",
};
const wallet = { balanceNano: 0n, nextSeqno: 0, checkedThrough: null, flatFeeNano: defaults.flatFeeNano };
const conditions = { paused: false, frozen: new Set(), awaitingTopUp: new Set() };
const inputOf = (fields) => normalise(dealInput.parse({ ...terms, ...fields }), defaults);
const step = ({ deal, transfers }, trigger) =>
  decide(deal, { now, deposits: [], wallet, transfers, ...conditions }, trigger);

const sides = [
  { field: "payoutAddress", role: "owner", ownerShareBps: 10_000 },
  { field: "refundAddress", role: "advertiser", ownerShareBps: 0 },
];

function settled(fields, ownerShareBps: number) {
  const deal = { ...newDeal(inputOf({}), defaults, OTHER, now), status: "DISPUTED", ...fields };
  return step({ deal, transfers: [] }, { name: "resolveDispute", actor: { role: "operator", id: "x" }, ownerShareBps });
}

test.each(sides)("as $field it is refused in a new deal, and is no error in a stored one", ({ field }) => {
  const input = inputOf({ [field]: ZERO });
  expect(() => newDeal(input, defaults, OTHER, now)).toThrow(`${field}: is the all-zero address`);
  assertSameInput({ inputFingerprint: fingerprintOf({ ...terms, [field]: ZERO, deadlines: {} }) }, input);
});

test.each(sides)("as $field it makes the deal wait for another", ({ field, role, ownerShareBps }) => {
  const waiting = settled({ [field]: ZERO }, ownerShareBps);
  expect(waiting).toMatchObject({ waitingFor: field, hasCoinsToSend: false, transfers: [{ destination: null }] });
  const given = step(waiting, { name: "setAddress", actor: { role, id: role[0] }, address: OTHER });
  expect(given).toMatchObject({ hasCoinsToSend: true, transfers: [{ destination: OTHER }] });
});

test.each(sides)("a transfer that is queued for it as $field is never signed", ({ field, ownerShareBps }) => {
  const { deal, transfers } = settled({ [field]: OTHER }, ownerShareBps);
  const queued = { ...transfers[0], destination: ZERO };
  expect(readinessOf(queued, conditions)).toBe("noAddress");
  expect(step({ deal, transfers: [queued] }, "news")).toMatchObject({
    waitingFor: field,
    transfers: [{ destination: null }],
  });
  // Its message may still land.
  const inFlight = { ...queued, signed: true, inFlight: true };
  expect(step({ deal, transfers: [inFlight] }, "news").transfers).toEqual([inFlight]);
});
