import { Address } from "@ton/core";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { HoldfastError } from "../../../src/common/errors.ts";
import { friendlyAddress, parseAddress, paymentLink } from "../../../src/rails/ton/rules/address.ts";

// Its friendly forms hold both characters in which the two base64 alphabets differ.
const hash = Buffer.from("fbff".repeat(16), "hex");
const raw = `0:${hash.toString("hex")}`;
const address = new Address(0, hash);
const friendly = address.toString({ bounceable: false });

describe("parseAddress", () => {
  test.each([
    ["raw", raw],
    ["raw in capitals", raw.toUpperCase()],
    ["bounceable", address.toString()],
    ["non-bounceable", friendly],
    ["standard base64", address.toString({ urlSafe: false })],
    ["pasted with spaces", `\u00a0 ${friendly}\r\n`],
  ])("takes an address that is %s", (_form, text) => {
    expect(parseAddress(text, "mainnet", "to")).toBe(raw);
    expect(parseAddress(text, "testnet", "to")).toBe(raw);
  });

  test("takes the masterchain, and the testnet flag on testnet", () => {
    expect(parseAddress(new Address(-1, hash).toString(), "mainnet", "to")).toBe(`-1:${hash.toString("hex")}`);
    expect(parseAddress(address.toString({ testOnly: true }), "testnet", "to")).toBe(raw);
  });

  test.each([
    [`${friendly.slice(0, 10)}A${friendly.slice(11)}`, "bad checksum"],
    [address.toString({ testOnly: true }), "testnet address"],
    [`7${raw.slice(1)}`, "unknown workchain 7"],
    [new Address(7, hash).toString(), "unknown workchain 7"],
    [`0x${raw.slice(1)}`, "must be a TON address"],
    [raw.slice(0, -1), "must be a TON address"],
    [friendly.slice(1), "must be a TON address"],
    ["A".repeat(48), "flags"],
    ["", "must be a TON address"],
  ])("refuses %j by its cause", (text, cause) => {
    expect(() => parseAddress(text, "mainnet", "payoutAddress")).toThrow(
      expect.objectContaining({ code: "INVALID_INPUT", message: expect.stringMatching(`^payoutAddress: .*${cause}`) }),
    );
  });

  test("refuses any other text with a HoldfastError", () => {
    const text = fc.oneof(fc.string({ unit: "binary" }), fc.base64String({ minLength: 48, maxLength: 48 }));
    fc.assert(
      fc.property(text, (given) => void expect(() => parseAddress(given, "testnet", "to")).toThrow(HoldfastError)),
      { seed: 1 },
    );
  });
});

test("shows an address non-bounceable, and flagged on testnet", () => {
  expect(friendlyAddress(raw, "mainnet")).toMatch(/^UQ[\w-]{46}$/);
  expect(friendlyAddress(raw, "testnet")).toMatch(/^0Q[\w-]{46}$/);
  expect(parseAddress(friendlyAddress(raw, "testnet"), "testnet", "to")).toBe(raw);
});

test("a payment link holds the exact amount", () => {
  expect(paymentLink(raw, "mainnet", 2n ** 63n - 1n)).toBe(`ton://transfer/${friendly}?amount=9223372036854775807`);
});
