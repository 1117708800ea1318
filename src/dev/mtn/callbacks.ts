import PQueue from "p-queue";
import type { Payment } from "./store.ts";

const TIMEOUT_MILLISECONDS = 10_000;
const MAX_IN_FLIGHT = 16;
const MAX_WAITING = 10_000;
const FIRST_TRANSACTION_ID = 1_000_000_000n;

const failures = {
  collection: { code: "APPROVAL_REJECTED", message: "The payer rejected the payment." },
  disbursement: { code: "PAYEE_NOT_ALLOWED_TO_RECEIVE", message: "The payee cannot receive funds." },
};

/** A payment as both its status reply and its callback show it. */
export function paymentJson({ id, kind, status, body }: Payment): object {
  return {
    ...JSON.parse(body),
    status,
    ...(status === "SUCCESSFUL" && { financialTransactionId: String(FIRST_TRANSACTION_ID + id) }),
    ...(status === "FAILED" && { reason: failures[kind] }),
  };
}

/** Like MTN, it tries once and does not care what comes of it. */
export function createCallbacks(settings: { loseCallbacks: boolean }) {
  const queue = new PQueue({ concurrency: MAX_IN_FLIGHT });
  const closing = new AbortController();

  async function deliver(url: string, payment: Payment): Promise<void> {
    const response = await fetch(url, {
      method: "PUT",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(paymentJson(payment)),
      redirect: "manual",
      signal: AbortSignal.any([closing.signal, AbortSignal.timeout(TIMEOUT_MILLISECONDS)]),
    });
    await response.body?.cancel();
  }

  return {
    announce(payment: Payment): void {
      const { callbackUrl, status } = payment;
      if (!callbackUrl || status === "PENDING" || settings.loseCallbacks || queue.size >= MAX_WAITING) return;
      queue.add(() => deliver(callbackUrl, payment)).catch(() => {});
    },
    close: () => closing.abort(),
  };
}
