import { describe, expect, test } from "vitest";
import { parseInput } from "../../../src/common/input.ts";
import { fingerprintOf } from "../../../src/common/json.ts";
import { dealInput } from "../../../src/deals/messages.ts";
import { normalise } from "../../../src/deals/rules/new-deal.ts";
import { parseDealCommand } from "../../../src/deals/steps.ts";
import { friendlyAddress } from "../../../src/rails/ton/rules/address.ts";

const raw = `0:${"fb".repeat(32)}`;
const friendly = friendlyAddress(raw, "mainnet");
const link = `ton://transfer/${friendly}`;
const actor = { role: "owner", id: "o" };
const base = { dealId: "5d2c8e71-6b0a-4f93-a1c4-e87f3b905d26", advertiserId: "a", ownerId: "o", amountNano: "1" };

const setAddress = (fields) =>
  parseDealCommand({ name: "setAddress", argument: { actor, address: raw, ...fields } }, { network: "mainnet" });
const open = (fields) => normalise(parseInput(dealInput, { ...base, ...fields }), "mainnet");

test.each([
  [{ memo: ' "é" <b>\n🙂 ' }, ' "é" <b>\n🙂 '],
  [{ memo: "007" }, "007"],
  [{ memo: 0 }, "0"],
  [{ memo: Number.MAX_SAFE_INTEGER }, "9007199254740991"],
  [{ memo: "é".repeat(60) }, "é".repeat(60)],
  [{ memo: "" }, undefined],
  [{ memo: null }, undefined],
  [{ address: ` ${link} ` }, undefined],
  [{ address: link, memo: 7 }, "7"],
  [{ address: `${link}?text=7`, memo: 7 }, "7"],
  [{ address: `${link}?amount=5&text=a%20b%2Bc%26d+e` }, "a b+c&d e"],
  [{ address: `${link}?text=${encodeURIComponent("🙂".repeat(30))}` }, "🙂".repeat(30)],
  [{ address: `TON://transfer/${encodeURIComponent(raw)}?text=1` }, "1"],
  [{ address: `ton://transfer/${friendly.replaceAll("-", "+").replaceAll("_", "/")}?text=1` }, "1"],
])("%j is read", (fields, memo) => {
  expect(setAddress(fields)).toMatchObject({ address: raw, memo });
});

test.each([
  [{ memo: `${"é".repeat(60)}x` }, "memo: must be at most 120 bytes"],
  [{ memo: 2 ** 53 }, "memo: must be"],
  [{ memo: 1.5 }, "memo: must be"],
  [{ memo: true }, "memo: must be"],
  [{ memo: "a\0" }, "memo: must not contain a NUL"],
  [{ memo: "\ud800" }, "unpaired surrogate"],
  [{ address: `${link}?text=1`, memo: 2 }, "memo: differs from the text in the link"],
  [{ address: `${link}?text=${"x".repeat(121)}` }, "address: the link has a text that must be at most 120 bytes"],
  [{ address: `${link}?text=%00` }, "NUL"],
  [{ address: `${link}?text=%ff` }, "not percent-encoded UTF-8"],
  [{ address: `${link}?text=order#1` }, "has a #"],
  [{ address: `${link}?text=1&text=2` }, "more than one text"],
  [{ address: `${link}?bin=te6c` }, "has the parameter bin"],
  [{ address: `${link}?jetton=${friendly}` }, "has the parameter jetton"],
  [{ address: `ton://transfer/${friendlyAddress(raw, "testnet")}` }, "is a testnet address"],
])("%j is refused", (fields, message) => {
  expect(() => setAddress(fields)).toThrow(message);
});

test.each(["payout", "refund"])("a %s memo without its address is refused, not dropped", (side) => {
  expect(() => open({ [`${side}Memo`]: "1" })).toThrow(`${side}Memo: needs ${side}Address`);
});

describe("the fingerprint", () => {
  test("of input without a memo is what it was before there were memos", () => {
    expect(fingerprintOf(open({ payoutAddress: friendly, payoutMemo: null }))).toBe(
      fingerprintOf({ ...base, payoutAddress: raw, deadlines: {} }),
    );
    expect(fingerprintOf(setAddress({}))).toBe(fingerprintOf({ name: "setAddress", actor, address: raw }));
  });

  test("follows the memo, however it is spelled", () => {
    const spellings = [{ payoutMemo: 7 }, { payoutMemo: "7" }, { payoutAddress: `${link}?text=7` }, { payoutMemo: 8 }];
    const [first, ...others] = spellings.map((fields) => fingerprintOf(open({ payoutAddress: raw, ...fields })));
    expect(others.map((other) => other === first)).toEqual([true, true, false]);
  });
});
