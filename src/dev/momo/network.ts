import { randomBytes } from "node:crypto";
import type { PaymentKind } from "../../rails/mobile-money/provider.ts";
import { takeOne } from "../faults.ts";
import type { ProviderName, SettingsBoard } from "./settings.ts";
import type { Order, Payment, Store } from "./store.ts";

const MAX_TOKENS = 10_000;

/** What became of a payment request. Each provider says it in its own way. */
export type Taken =
  | { result: "booked"; payment: Payment }
  | { result: "duplicate" }
  /** It may or may not be on record, and the answer does not say. */
  | { result: "unanswered" }
  | { result: "rejected"; status: number }
  | { result: "refused"; code: string };

const noWallet = { collection: "PAYER_NOT_FOUND", disbursement: "PAYEE_NOT_FOUND" };

export type Network = ReturnType<typeof createNetwork>;

/** How a provider behaves, faults included, whatever its routes and replies look like. */
export function createNetwork(
  provider: ProviderName,
  shared: { store: Store; board: SettingsBoard; announce(payments: Payment[]): void },
) {
  const { store, announce } = shared;
  const settings = shared.board.of(provider);
  const stats = { requests: 0, tokenRequests: 0, paymentRequests: 0, statusRequests: 0 };
  const tokens = new Map<string, { scope: string; expiresAt: number }>();
  let recent: number[] = [];

  function isOverLimit(): boolean {
    if (!settings.requestsPerSecond) return false;
    recent = recent.filter((at) => at > Date.now() - 1000);
    if (recent.length >= settings.requestsPerSecond) return true;
    recent.push(Date.now());
    return false;
  }

  function book(order: Order): Taken {
    const phone = store.phone(order.msisdn);
    if (phone.status === "REFUSED") return { result: "refused", code: phone.reason ?? noWallet[order.kind] };
    const isDry = order.kind === "disbursement" && store.float(provider) < order.amount;
    // Airtel says so at once. MTN takes the payout, and fails it.
    if (isDry && provider === "airtel") return { result: "refused", code: "NOT_ENOUGH_FUNDS" };
    const payment = store.book(order, {
      ...(isDry ? { status: "FAILED", reason: "NOT_ENOUGH_FUNDS" } : phone),
      afterSeconds: phone.afterSeconds ?? settings.paymentSeconds,
    });
    announce([payment]);
    return takeOne(settings, "bookNextPaymentsWith503") ? { result: "unanswered" } : { result: "booked", payment };
  }

  return {
    store,
    settings,
    stats,

    /** The HTTP status with which the gateway turns a request away, if it does. */
    gateway(request: { kind: PaymentKind | undefined; isPayment: boolean }): 403 | 429 | 503 | undefined {
      stats.requests++;
      if (settings.down) return 503;
      const barred = {
        nothing: false,
        payments: request.isPayment,
        disbursements: request.kind === "disbursement",
        everything: true,
      };
      if (barred[settings.forbidden]) return 403;
      return takeOne(settings, "throttleNextRequests") || isOverLimit() ? 429 : undefined;
    },

    /** Gives nothing when the call is to fail. */
    issueToken(scope: string, usualSeconds: number): { token: string; seconds: number } | undefined {
      if (takeOne(settings, "failNextTokens")) return undefined;
      if (tokens.size >= MAX_TOKENS) tokens.clear();
      const [token, seconds] = [randomBytes(24).toString("base64url"), settings.tokenSeconds || usualSeconds];
      tokens.set(token, { scope, expiresAt: Date.now() + seconds * 1000 });
      return { token, seconds };
    },

    isAuthorized(scope: string, authorization = ""): boolean {
      const token = tokens.get(authorization.match(/^Bearer (\S+)$/)?.[1] ?? "");
      return token?.scope === scope && token.expiresAt > Date.now();
    },

    expireTokens: () => tokens.clear(),

    /** As at a real provider, a fault can hide that the reference is already on record. */
    take(order: Omit<Order, "provider">): Taken {
      const { rejectNextPayments: rejection, refuseNextPayments: refusal } = settings;
      if (takeOne(settings, "dropNextPayments")) return { result: "unanswered" };
      if (takeOne(rejection, "count")) return { result: "rejected", status: rejection.status };
      if (takeOne(refusal, "count")) return { result: "refused", code: refusal.code };
      if (store.find(provider, order.reference)) return { result: "duplicate" };
      if (!/^2567\d{8}$/.test(order.msisdn)) return { result: "refused", code: noWallet[order.kind] };
      return book({ ...order, provider });
    },

    show(kind: PaymentKind, reference: string): Payment | undefined {
      const payment = takeOne(settings, "hideNextStatuses") ? undefined : store.find(provider, reference);
      return payment?.kind === kind ? payment : undefined;
    },
  };
}
