/**
 * Changes of a released shape that break no caller, though the shapes alone cannot show it.
 * test/compatibility/allowances.test.ts holds each of them to its claim.
 */
export type Allowance = {
  /** A widening takes all that the old rule took. An enforced bound only writes down what was always refused. */
  kind: "widening" | "enforced";
  /** Where it applies: the end of a break's path. */
  at: RegExp;
  /** The changes, as `findBreaks` words them. */
  changes: string[];
};

const changed = (rule: string, from: unknown, to: unknown) =>
  `${rule} changed from ${JSON.stringify(from)} to ${JSON.stringify(to)}`;

const { MIN_SAFE_INTEGER, MAX_SAFE_INTEGER } = Number;

export const RELEASED_USER_ID = "^[A-Za-z0-9_.@-]{1,64}$";
const POSITIVE_DIGITS = "^0*[1-9]\\d{0,18}$";

export const allowances = {
  "user ids take : | and +": {
    kind: "widening",
    at: /(Id|actor\.id|query party|header x-operator)$/,
    changes: [changed("pattern", RELEASED_USER_ID, "^[A-Za-z0-9_.@:|+-]{1,64}$")],
  },
  "an amount is positive, and has at most 19 digits": {
    kind: "enforced",
    at: /\b(amount|amountNano|debit|credit)$/,
    changes: [
      changed("pattern", "^-?\\d{1,40}$", POSITIVE_DIGITS),
      changed("pattern", "^-?\\d+$", POSITIVE_DIGITS),
      changed("minimum", MIN_SAFE_INTEGER, 1),
      changed("minimum", undefined, 1),
    ],
  },
  "a page has 1 to 1,000 rows": {
    kind: "enforced",
    at: /query limit$/,
    changes: [changed("minimum", MIN_SAFE_INTEGER, 1), changed("maximum", MAX_SAFE_INTEGER, 1000)],
  },
  "a transfer has at most 1,000 entries, and a batch 1,000 transfers": {
    kind: "enforced",
    at: /\.(entries|transfers)$/,
    changes: [changed("maxItems", undefined, 1000)],
  },
  "a floor is negative": {
    kind: "enforced",
    at: /\.floor$/,
    changes: [changed("minimum", undefined, MIN_SAFE_INTEGER), changed("maximum", undefined, -1)],
  },
  "user data is unsigned, and fits its width": {
    kind: "enforced",
    at: /userData\.u\d+$/,
    changes: [
      changed("minimum", undefined, 0),
      changed("maximum", undefined, MAX_SAFE_INTEGER),
      changed("maximum", undefined, 2 ** 32 - 1),
    ],
  },
  "an operator's reason is not empty": {
    kind: "enforced",
    at: /^POST \/admin\/.* request\.body\.reason$/,
    changes: [changed("minLength", undefined, 1)],
  },
} satisfies Record<string, Allowance>;

export function isAllowed(path: string, change: string): boolean {
  return Object.values(allowances).some(({ at, changes }) => at.test(path) && changes.includes(change));
}
