import { v5 as uuidV5 } from "uuid";
import { expect, test } from "vitest";
import { txRefOf } from "../../src/ledger/rules/keys.ts";

test.each([
  ["service", "c4a7e0b1-52d6-4f38-9b1e-0d83f6a2c757"],
  ["caller", "2e9b6d44-1c7f-4a05-b3d2-85f0c19e6a38"],
] as const)("a key of the %s keeps the txRef that it has always had", (origin, namespace) => {
  const keys = Array.from({ length: 500 }, (_, n) => `${["order:", "é", "💸 "][n % 3].repeat(n % 60)}${n}`);
  expect(keys.map((key) => txRefOf(origin, key))).toEqual(keys.map((key) => uuidV5(key, namespace)));
});
