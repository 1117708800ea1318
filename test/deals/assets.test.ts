import { expect, test } from "vitest";
import { fingerprintOf } from "../../src/common/json.ts";
import { dealInput, dealView } from "../../src/deals/messages.ts";
import { completeView } from "../../src/deals/older-views.ts";
import { decide } from "../../src/deals/rules/decide.ts";
import { assertSameInput, newDeal, normalise } from "../../src/deals/rules/new-deal.ts";
import { viewOf } from "../../src/deals/view.ts";
import { dealSettings } from "../../src/settings/groups.ts";
import { usdtDealSettings } from "../../src/settings/usdt-deals.ts";

const USDT = 1_000_000n;
const now = new Date("2030-01-01T00:00:00Z");
const address = (digit: string) => `0:${digit.repeat(64)}`;
const usdt = { ...usdtDealSettings.parse({}), master: address("e") };
const defaults = {
  ...dealSettings.parse({}),
  network: "testnet",
  flatFeeNano: 5_000_000n,
  usdt,
  usdtEnabled: true,
} as const;
const parties = { dealId: "7f1d0c52-93a4-4d0b-8a57-6c2f4be1e903", advertiserId: "a", ownerId: "o" };

const open = (fields, changes = {}) =>
  newDeal(
    normalise(dealInput.parse({ ...parties, ...fields }), defaults),
    { ...defaults, ...changes },
    address("0"),
    now,
  );

function afterDeposit(price: bigint, deposit, headSeqno = 100) {
  const wallet = { balanceNano: 0n, nextSeqno: 0, checkedThrough: null, flatFeeNano: 5_000_000n };
  const deposits = [{ txHash: "1", asset: "USDT", sender: address("a"), masterchainSeqno: 1, time: now, ...deposit }];
  const facts = {
    now,
    deposits,
    moreDeposits: false,
    headSeqno,
    wallet,
    transfers: [],
    frozen: new Set(),
    paused: false,
  };
  return decide(open({ asset: "USDT", amount: String(price) }), facts, "news");
}

test.each([
  { amountNano: "1000000000" },
  { amount: "1000000000" },
  { asset: "TON", amount: 1_000_000_000, amountNano: "1000000000" },
])("%o has the fingerprint that 0.1.0 stored", (price) => {
  expect(open(price).inputFingerprint).toBe(fingerprintOf({ ...parties, amountNano: "1000000000", deadlines: {} }));
  expect(open(price).inputFingerprint).not.toBe(open({ asset: "USDT", amount: "1000000000" }).inputFingerprint);
});

test.each([
  [{}, {}, "amount: is required"],
  [{ amount: "1000000000", amountNano: "1" }, {}, "amountNano: is 1, but amount is 1000000000"],
  [{ asset: "USDT", amount: "1000000" }, { usdtEnabled: false }, "USDT_ENABLED"],
  [
    { asset: "USDT", amount: "1000000", payoutAddress: `ton://transfer/${address("1")}?jetton=${address("2")}` },
    {},
    "another jetton",
  ],
])("%o is refused", (fields, changes, message) => {
  expect(() => open(fields, changes)).toThrow(message);
});

test.each([
  [500n * USDT, 1, "FUNDED"],
  [500n * USDT + 1n, 3, "FUNDED"],
  [5000n * USDT, 3, "FUNDED"],
  [5000n * USDT + 1n, 5, "AWAITING_PAYMENT"],
])("a price of %d millionths needs %d confirmations, and is then %s", (amountNano, confirmations, status) => {
  expect(afterDeposit(amountNano, { amountNano }, confirmations).deal).toMatchObject({
    status,
    receivedNano: amountNano,
  });
  if (confirmations > 1) expect(afterDeposit(amountNano, { amountNano }, confirmations - 1).depositsBooked).toBe(0);
});

test.each([
  [{ amountNano: USDT + 200_000n }, []],
  [{ amountNano: USDT + 200_001n }, [["USDT", address("a"), 100_001n]]],
  [{ amountNano: 2n * USDT, sender: null }, [["USDT", null, 900_000n]]],
  [{ amountNano: 2n * USDT, sender: `-1:${"a".repeat(64)}` }, [["USDT", null, 900_000n]]],
  [{ asset: "TON", amountNano: 10_000_000n }, []],
  [{ asset: "TON", amountNano: 10_000_001n }, [["TON", address("a"), 5_000_001n]]],
])("of %o to a deal of 1 USDT, %o goes back", (deposit, returns) => {
  const { transfers } = afterDeposit(USDT, deposit);
  expect(transfers.map(({ asset, destination, amountNano }) => [asset, destination, amountNano])).toEqual(returns);
});

test("a USDT deal whose address was a link that names USDT can be opened again", () => {
  const fields = {
    asset: "USDT",
    amount: "1000000",
    payoutAddress: `ton://transfer/${address("1")}?jetton=${usdt.master}`,
  };
  const stored = open(fields);
  assertSameInput(stored, normalise(dealInput.parse({ ...parties, ...fields }), stored.terms));
});

test("a view from before there were assets is completed as TON", () => {
  const deposit = { txHash: "1", asset: "TON", sender: address("a"), amountNano: 7n, booked: true };
  const view = viewOf(open({ amountNano: "1000000000" }), [deposit], []);
  const { asset, decimals, amount, received, ...older } = view;
  const transfers = view.transfers.map(({ asset, amount, ...transfer }) => transfer);
  expect(dealView.parse(completeView({ ...older, transfers }))).toMatchObject({
    asset,
    decimals,
    amount,
    received,
    transfers: view.transfers,
  });
});
