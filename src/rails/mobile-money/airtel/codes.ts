import type { PaymentKind } from "../provider.ts";

/** What one of Airtel's codes says. A reason is in MTN's words where it has any, so that callers learn one list. */
export type Meaning =
  | { is: "taken" | "duplicate" | "notFound" }
  /** Ambiguous or timed out: the money may have moved. */
  | { is: "open" }
  | { is: "refusal"; reason: string }
  | { is: "wrongSetting"; setting: string };

export const SIGNING = "AIRTEL_SIGN_REQUESTS";
export const CREDENTIALS = "AIRTEL_CLIENT_ID and AIRTEL_CLIENT_SECRET";
export const ACCOUNT = "the application's products, wallet and country in Airtel's portal";

const taken: Meaning = { is: "taken" };
const open: Meaning = { is: "open" };
const duplicate: Meaning = { is: "duplicate" };
const notFound: Meaning = { is: "notFound" };
const refusal = (reason: string): Meaning => ({ is: "refusal", reason });
const wrong = (setting: string): Meaning => ({ is: "wrongSetting", setting });
const each = (codes: string[], meaning: Meaning) => codes.map((code): [string, Meaning] => [code, meaning]);

const ofEither = [
  ...each(["ESB000001", "ESB000004", "ESB000014", "ROUTER117"], open),
  ...each(["ESB000041"], duplicate),
  ...each(["ESB000045"], notFound),
  ...each(["ESB000011"], refusal("TRANSACTION_FAILED")),
  ...each(["ESB000008", "ESB000034", "ESB000035", "ESB000039"], wrong(ACCOUNT)),
  ...each(["ROUTER001", "ROUTER003", "ROUTER005", "ROUTER006", "ROUTER007", "ROUTER110", "ROUTER112"], wrong(ACCOUNT)),
  ...each(["ROUTER114", "ROUTER115", "ROUTER116"], wrong("AIRTEL_ENCRYPTED_PIN")),
  ...each(["invalid_client"], wrong(CREDENTIALS)),
];

const ofCollections = {
  DP00800001000: open,
  DP00800001001: taken,
  DP00800001002: refusal("INCORRECT_PIN"),
  DP00800001003: refusal("PAYER_LIMIT_REACHED"),
  DP00800001004: refusal("AMOUNT_NOT_ALLOWED"),
  DP00800001005: refusal("COULD_NOT_PERFORM_TRANSACTION"),
  DP00800001006: taken,
  DP00800001007: refusal("NOT_ENOUGH_FUNDS"),
  DP00800001008: refusal("PAYMENT_NOT_APPROVED"),
  DP00800001009: refusal("PAYMENT_NOT_APPROVED"),
  DP00800001010: refusal("SENDER_ACCOUNT_NOT_ACTIVE"),
  DP00800001024: open,
  DP00800001025: notFound,
  DP00800001026: wrong(SIGNING),
  DP00800001029: refusal("EXPIRED"),
  ESB000033: refusal("PAYER_NOT_FOUND"),
  ESB000036: refusal("PAYER_NOT_FOUND"),
};

const ofPayouts = {
  DP00900001000: open,
  DP00900001001: taken,
  DP00900001003: refusal("DAILY_LIMIT_REACHED"),
  DP00900001004: refusal("AMOUNT_NOT_ALLOWED"),
  DP00900001005: refusal("TRANSACTION_FAILED"),
  DP00900001006: taken,
  DP00900001007: refusal("NOT_ENOUGH_FUNDS"),
  DP00900001009: refusal("PAYEE_NOT_ALLOWED_TO_RECEIVE"),
  DP00900001010: wrong(ACCOUNT),
  DP00900001011: duplicate,
  DP00900001012: refusal("PAYEE_NOT_FOUND"),
  DP00900001013: refusal("TRANSACTION_REFUSED"),
  DP00900001014: open,
  DP00900001015: notFound,
  DP00900001016: wrong(SIGNING),
  DP00900001017: duplicate,
  ESB000033: refusal("PAYEE_NOT_FOUND"),
  ESB000036: refusal("PAYEE_NOT_FOUND"),
};

const meanings = {
  collection: new Map([...ofEither, ...Object.entries(ofCollections)]),
  disbursement: new Map([...ofEither, ...Object.entries(ofPayouts)]),
};

export function meaningsOf(codes: string[], kind: PaymentKind): Meaning[] {
  return codes.flatMap((code) => meanings[kind].get(code) ?? []);
}
