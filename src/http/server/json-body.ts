import { HoldfastError } from "../../common/errors.ts";
import { decodeText } from "../../settings/text.ts";

export const MAX_BODY_BYTES = 1024 * 1024;
const MAX_DEPTH = 16;
const MAX_QUOTED_CHARACTERS = 40;

function checkStructure(value: unknown, depth: number): void {
  if (typeof value !== "object" || value === null) return;
  if (depth > MAX_DEPTH) throw new HoldfastError("LIMIT_EXCEEDED", `The body is more than ${MAX_DEPTH} levels deep.`);
  // Copying an object drops this key or turns it into a prototype.
  if (Object.hasOwn(value, "__proto__"))
    throw new HoldfastError("INVALID_INPUT", "__proto__: cannot be a field's name");
  for (const member of Object.values(value)) checkStructure(member, depth + 1);
}

/** One spelling for each magnitude: 1.50, 15e-1 and 0.15E1 all become 15e-1. */
function canonical(literal: string): string {
  const [mantissa = "", exponent = "0"] = literal.replace("-", "").split(/e/i);
  const [whole, fraction = ""] = mantissa.split(".");
  const digits = `${whole}${fraction}`.replace(/^0+/, "");
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return end === 0 ? "0" : `${digits.slice(0, end)}e${Number(exponent) - fraction.length + digits.length - end}`;
}

/** 1.0000000000000001 would be read as 1 and 9007199254740993 as its neighbour, before any schema could object. */
function refuseRounding(key: string, value: unknown, context?: { source?: string }): unknown {
  if (typeof value !== "number") return value;
  const literal = context?.source ?? "";
  if (literal === String(value) || canonical(literal) === canonical(String(value))) return value;
  const [field, number] = [key || "input", literal].map((text) => text.slice(0, MAX_QUOTED_CHARACTERS));
  throw new HoldfastError(
    "INVALID_INPUT",
    `${field}: ${number} would be rounded as a JSON number; send it as a string`,
  );
}

function parseOrRefuse(bytes: Uint8Array): { text: string; value: unknown } {
  try {
    const text = decodeText(bytes).trim() || "{}";
    return { text, value: JSON.parse(text) };
  } catch (error) {
    const problem = error instanceof SyntaxError ? `is not valid JSON: ${error.message}` : "is not UTF-8 text.";
    throw new HoldfastError("INVALID_INPUT", `The body ${problem}`);
  }
}

/** Reads a request's body exactly or refuses it. An empty one is `{}`. */
export function parseJsonBody(bytes: Uint8Array): unknown {
  const { text, value } = parseOrRefuse(bytes);
  checkStructure(value, 1);
  // The reviver is slow, and only a number with many digits or an exponent can lose anything.
  return /[:,[]\s*-?(?:[\d.]{16}|[\d.]+[eE])/.test(`:${text}`) ? JSON.parse(text, refuseRounding) : value;
}
