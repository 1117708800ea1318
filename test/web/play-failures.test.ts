import { expect, test } from "vitest";
import { whyPaymentFailed, whyWithdrawalFailed } from "../../src/web/play/failures.ts";

test.each([
  ["INTERNAL_PROCESSING_ERROR", "balance is too low"],
  ["LOW_BALANCE_OR_PAYEE_LIMIT_REACHED_OR_NOT_ALLOWED", "balance is too low"],
  ["EXPIRED", "expired"],
  ["SERVICE_UNAVAILABLE", "on our side"],
])("a payment that fails with %s is explained", (reason, words) => {
  expect(whyPaymentFailed(reason)).toContain(words);
});

test.each(["NOT_ENOUGH_FUNDS", "LOW_BALANCE_OR_PAYEE_LIMIT_REACHED_OR_NOT_ALLOWED", "INTERNAL_PROCESSING_ERROR", null])(
  "a withdrawal that fails with %s, as an empty float does, is not blamed on the player",
  (reason) => {
    expect(whyWithdrawalFailed(reason)).not.toMatch(/your/i);
  },
);
