import { expect, test } from "vitest";
import { maskPhone, parsePhone } from "../../../src/rails/mobile-money/phone.ts";

test.each([
  "0772123456",
  "0772 123 456",
  "772123456",
  "256772123456",
  256772123456,
  "+256 772-123456",
  "+2560772123456",
  "+256 (0) 772 123456",
  "(+256) 772.123.456",
  "000256772123456",
  "00256772123456",
  "\u202a+256\u00a0772\u2011123456\u202c\r\n",
  "０７７２１２３４５６",
])("%j is the one player", (spelling) => {
  expect(parsePhone(spelling)).toBe("256772123456");
});

test.each(["794", "747", "748", "749", "760", "729", "739"])("the prefix 0%s passes", (prefix) => {
  expect(parsePhone(`0${prefix}123456`)).toBe(`256${prefix}123456`);
});

test.each([
  ["O772123456", "no letters"],
  ["0772123456 ext 1", "no letters"],
  ["+254712123456", "another country"],
  ["00254712123456", "another country"],
  ["+7 772 123 4567", "another country"],
  ["254712123456", "must be Ugandan"],
  ["077212345", "9 digits"],
  ["07721234567", "9 digits"],
  ["0414123456", "not a mobile number"],
  ["0392123456", "not a mobile number"],
  ["0772123456,0772123457", "must be a phone number"],
  ["0772123456\0", "must be a phone number"],
  ["", "must be a phone number"],
  [["0772123456"], "must be a phone number"],
  [null, "is required"],
])("%j is refused, and not repeated: %s", (typed, cause) => {
  const message = expect.stringMatching(new RegExp(`^payer: (?!.*\\d{7}).*${cause}`));
  expect(() => parsePhone(typed, "payer")).toThrow(expect.objectContaining({ code: "INVALID_INPUT", message }));
});

test("a masked number hides its middle", () => {
  expect(maskPhone("256772123456")).toBe("0772 ••• 456");
});
