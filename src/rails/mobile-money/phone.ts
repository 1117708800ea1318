import { parsePhoneNumberFromString } from "libphonenumber-js/min";
import { HoldfastError } from "../../common/errors.ts";

const MAX_CHARACTERS = 64;
const EXAMPLE = "such as 0772 123456";
/** With the invisible direction marks that come along when a number is copied from a contact. */
const separators = /[\s\p{Pd}\p{Cf}().]/gu;

/** Gives the one stored form of a Ugandan mobile number, `2567XXXXXXXX`. A refusal never repeats the number. */
export function parsePhone(text: unknown, field = "phone"): string {
  const refuse = (cause: string) => new HoldfastError("INVALID_INPUT", `${field}: ${cause}`);
  if (text === undefined || text === null) throw refuse("is required");
  const typed = Number.isSafeInteger(text) ? String(text) : text;
  if (typeof typed !== "string" || typed.length > MAX_CHARACTERS) throw refuse(`must be a phone number, ${EXAMPLE}`);

  const compact = typed.normalize("NFKC").replace(separators, "");
  // The library skips what it cannot read, and would take a letter O for nothing.
  if (/\p{L}/u.test(compact)) throw refuse(`must have digits and no letters, ${EXAMPLE}`);
  if (!/^\+?\d+$/.test(compact)) throw refuse(`must be a phone number, ${EXAMPLE}`);

  // Uganda dials abroad with 000, and most of the world with 00.
  const number = parsePhoneNumberFromString(compact.replace(/^000?/, "+"), "UG");
  if (number && number.countryCallingCode !== "256")
    throw refuse("is from another country; only Uganda (+256) is served");
  if (!number || !/^[1-9]\d{8}$/.test(number.nationalNumber))
    throw refuse(`must be Ugandan, with 9 digits after +256 or 0, ${EXAMPLE}`);
  // Not the library's own test of validity, whose list of prefixes goes stale.
  if (!number.nationalNumber.startsWith("7")) throw refuse("is not a mobile number; those start with 07");
  return `256${number.nationalNumber}`;
}

/** Enough for its owner to know it: `0772 ••• 456`. */
export function maskPhone(msisdn: string): string {
  return `0${msisdn.slice(3, 6)} ••• ${msisdn.slice(-3)}`;
}

/** The operator with the longest prefix that fits. */
export function operatorOf(msisdn: string, prefixes: Record<string, string[]>): string | null {
  const fitting = Object.entries(prefixes).flatMap(([name, list]) =>
    list.filter((prefix) => msisdn.startsWith(`256${prefix}`)).map(({ length }) => ({ name, length })),
  );
  return fitting.sort((a, b) => b.length - a.length)[0]?.name ?? null;
}
