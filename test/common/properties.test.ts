import { Address } from "@ton/core";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { HoldfastError } from "../../src/common/errors.ts";
import { amountInput, MAX_AMOUNT, signedAmountInput, sum } from "../../src/common/money/amounts.ts";
import { parseTypedAmount } from "../../src/common/money/typed-amount.ts";
import { toPage } from "../../src/common/paging.ts";
import { cursorOfId, idOf, positionOf } from "../../src/ledger/api/cursors.ts";
import { settleSession } from "../../src/matchmaking/rules/entries.ts";
import { parsePhone } from "../../src/rails/mobile-money/phone.ts";
import { parseAddress } from "../../src/rails/ton/rules/address.ts";

/** The splits of a deal are in deals/shares.test.ts. */

function holds(name: string, ...property: Parameters<typeof fc.property>) {
  test(name, () => fc.assert(fc.property(...property), { seed: 1, numRuns: 1000 }));
}

/** What `parse` gives, or undefined for a clear refusal. Any other error fails the test. */
function orRefused<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof HoldfastError && error.code === "INVALID_INPUT") return undefined;
    throw error;
  }
}

const textOf = (characters: string, size = {}) => fc.string({ unit: fc.constantFrom(...characters), ...size });
const digits = (length: number) => textOf("0123456789", { minLength: length, maxLength: length });
const anyText = fc.string({ unit: "binary" });
const nearLimit = fc.oneof(fc.bigInt(0n, 2n * MAX_AMOUNT), fc.bigInt(MAX_AMOUNT - 2n, MAX_AMOUNT + 2n));

describe("an amount", () => {
  holds("is read exactly, up to the limit and no further", nearLimit, (amount) => {
    const isAllowed = amount <= MAX_AMOUNT;
    expect(amountInput.safeParse(String(amount)).data).toBe(isAllowed ? amount : undefined);
    expect(signedAmountInput.safeParse(`-${amount}`).data).toBe(isAllowed ? -amount : undefined);
    expect(amountInput.safeParse(`-${amount + 1n}`).success).toBe(false);
  });

  holds(
    "as a number is taken only if nothing can have been rounded",
    fc.oneof(fc.double(), fc.maxSafeInteger()),
    (n) => {
      expect(signedAmountInput.safeParse(n).data).toBe(Number.isSafeInteger(n) ? BigInt(n) : undefined);
    },
  );

  holds(
    "with any other character in it is refused",
    digits(3),
    textOf(" .,e+x_\n٣", { minLength: 1 }),
    fc.nat(3),
    (plain, other, at) => {
      expect(amountInput.safeParse(plain.slice(0, at) + other + plain.slice(at)).success).toBe(false);
    },
  );
});

describe("a typed amount", () => {
  holds(
    "reads the same however it is grouped",
    fc.bigInt(0n, MAX_AMOUNT),
    fc.constantFrom("", ",", " ", "\u00a0"),
    fc.constantFrom("#", "UGX #", "#ugx", " # /= "),
    (amount, separator, form) => {
      const figure = amount.toLocaleString("en-US").replaceAll(",", separator);
      expect(parseTypedAmount(form.replace("#", figure), "UGX")).toBe(amount);
    },
  );

  holds("is never rounded", fc.nat(), digits(9), textOf("001", { maxLength: 3 }), (whole, nano, finer) => {
    const parsed = orRefused(() => parseTypedAmount(`${whole}.${nano}${finer}`, "TON"));
    expect(parsed).toBe(finer.includes("1") ? undefined : BigInt(`${whole}${nano}`));
  });

  holds("keeps its digits or is refused", fc.oneof(textOf("0159,. -e"), anyText), (text) => {
    const amount = orRefused(() => parseTypedAmount(text, "UGX"));
    if (amount !== undefined) expect(amount).toBe(BigInt(text.replace(/\.0+(?!\d)/, "").replace(/\D/g, "")));
  });
});

describe("an address", () => {
  const address = fc
    .tuple(fc.constantFrom(0, -1), fc.uint8Array({ minLength: 32, maxLength: 32 }))
    .map(([workchain, hash]) => new Address(workchain, Buffer.from(hash)));
  const flags = fc.record({ bounceable: fc.boolean(), urlSafe: fc.boolean(), testOnly: fc.boolean() });

  holds("is one address in every form, and a testnet one stays off mainnet", address, flags, (given, form) => {
    const raw = given.toRawString();
    expect(parseAddress(` ${given.toString(form)}\n`, "testnet", "to")).toBe(raw);
    expect(parseAddress(raw.toUpperCase(), "mainnet", "to")).toBe(raw);
    expect(orRefused(() => parseAddress(given.toString(form), "mainnet", "to"))).toBe(form.testOnly ? undefined : raw);
  });

  holds(
    "with one wrong character is refused",
    address,
    flags,
    fc.nat(47),
    fc.constantFrom(..."AQgz059"),
    (given, form, at, typo) => {
      const text = given.toString(form);
      fc.pre(text[at] !== typo);
      expect(
        orRefused(() => parseAddress(text.slice(0, at) + typo + text.slice(at + 1), "testnet", "to")),
      ).toBeUndefined();
    },
  );
});

describe("a phone number", () => {
  const prefix = fc.constantFrom("", "0", "256", "+256", "+256 (0) ", "+2560", "00256", "000256");
  const gaps = fc.array(fc.constantFrom("", "", " ", "-", ".", "\u00a0"), { minLength: 9, maxLength: 9 });

  holds("is one player in every spelling", prefix, digits(8), gaps, (start, rest, between) => {
    const spelled = [...`7${rest}`].map((digit, at) => between[at] + digit).join("");
    expect(parsePhone(start + spelled)).toBe(`2567${rest}`);
  });

  holds("with a digit too few or too many is refused", prefix, fc.oneof(digits(7), digits(9)), (start, rest) => {
    expect(orRefused(() => parsePhone(`${start}7${rest}`))).toBeUndefined();
  });

  holds(
    "of another country is refused",
    fc.constantFrom("+254", "+255", "00250", "+44", "+1"),
    digits(8),
    (start, rest) => {
      expect(orRefused(() => parsePhone(`${start}7${rest}`))).toBeUndefined();
    },
  );

  holds(
    "keeps its last nine digits or is refused",
    fc.oneof(textOf("02567+ ", { minLength: 9, maxLength: 14 }), anyText),
    (text) => {
      const msisdn = orRefused(() => parsePhone(text));
      if (msisdn) expect(msisdn).toBe(`256${text.replace(/\D/g, "").slice(-9)}`);
    },
  );
});

describe("a cursor", () => {
  holds("gives back its position, if Postgres can hold that", nearLimit, (position) => {
    const { nextCursor } = toPage([position, 0n], 1, (row) => row);
    expect(orRefused(() => positionOf(nextCursor))).toBe(position <= MAX_AMOUNT ? position : undefined);
  });

  holds("gives back its id", fc.string({ unit: "grapheme" }), (id) => {
    expect(idOf(cursorOfId(id))).toBe(id);
  });

  holds("that no list gave out is refused", fc.oneof(fc.base64String(), textOf("019-. e"), anyText), (text) => {
    const id = orRefused(() => idOf(text));
    if (id !== undefined) expect([cursorOfId(id), id.includes("\0")]).toEqual([text, false]);
    if (/\D/.test(text)) expect(orRefused(() => positionOf(text))).toBeUndefined();
  });
});

holds(
  "a pot's shares are positive, add up, and round the tax down",
  fc.oneof(fc.bigInt(1n, 10_000n), fc.bigInt(1n, MAX_AMOUNT / 2n)),
  fc.nat(10_000),
  fc.constantFrom("a", "b", null),
  (stake, taxBps, winnerId) => {
    const { entries } = settleSession({ id: "s", firstPlayerId: "a", secondPlayerId: "b", stake, taxBps, winnerId });
    const total = (side: string, prefix = "") =>
      sum(entries.filter(({ account }) => account.startsWith(prefix)).map((entry) => entry[side] ?? 0n));
    expect(entries.filter(({ debit, credit }) => (debit ?? credit) <= 0n)).toEqual([]);
    expect([total("debit", "ESCROW"), total("credit")]).toEqual([2n * stake, 2n * stake]);
    const tax = winnerId ? (2n * stake * BigInt(taxBps)) / 10_000n : 0n;
    expect(total("credit", "PLATFORM")).toBe(tax);
    expect(total("credit", winnerId ? `PLAYER_WINNINGS:${winnerId}` : "PLAYER_FEE_EXEMPT:a")).toBe(
      winnerId ? 2n * stake - tax : stake,
    );
  },
);
