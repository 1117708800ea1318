import type { FastifyInstance } from "fastify";
import { z } from "zod";
import { optional, parseInput } from "../../common/input.ts";
import { amountInput, sum } from "../../common/money/amounts.ts";
import { operatorOf, parsePhone } from "../../rails/mobile-money/phone.ts";
import type { PaymentKind } from "../../rails/mobile-money/provider.ts";
import { usualPrefixes } from "../../settings/momo.ts";
import type { Network } from "./network.ts";
import {
  type ProviderName,
  providerName,
  reasonInput,
  type SettingsBoard,
  secondsInput,
  settingsInput,
} from "./settings.ts";
import { type Payment, type Store, statusAfter } from "./store.ts";

type ForPhone = { Params: { msisdn: string } };
type Options = {
  store: Store;
  board: SettingsBoard;
  networks: Record<ProviderName, Network>;
  announce(payments: Payment[]): void;
};

const phoneInput = z.strictObject({
  outcome: z.enum(["succeed", "fail", "pending", "refuse"]),
  reason: optional(reasonInput),
  afterSeconds: optional(secondsInput),
});
const floatInput = z.strictObject({ balance: amountInput.refine((value) => value <= 10n ** 15n, "is too large") });
const oneProvider = z.object({ provider: providerName });

/** One set of routes steers both providers. No call here counts as a request to either. */
export async function controlRoutes(app: FastifyInstance, { store, board, networks, announce }: Options) {
  const chosen = (provider?: ProviderName) => (provider ? [networks[provider]] : Object.values(networks));

  app.put<ForPhone>("/phones/:msisdn", async ({ params, body }) => {
    const input = parseInput(phoneInput, body);
    const { outcome, reason = null, afterSeconds = null } = input;
    announce(
      store.setPhone(parsePhone(params.msisdn, "msisdn"), { status: statusAfter[outcome], reason, afterSeconds }),
    );
    return input;
  });

  app.get<ForPhone>("/phones/:msisdn", async ({ params }) => {
    const msisdn = parsePhone(params.msisdn, "msisdn");
    const payments = store.paymentsOf(msisdn);
    const moved = (kind: PaymentKind) =>
      String(
        sum(payments.filter((each) => each.kind === kind && each.status === "SUCCESSFUL").map((each) => each.amount)),
      );
    const provider = operatorOf(msisdn, usualPrefixes) ?? payments.at(-1)?.provider ?? null;
    return { collected: moved("collection"), disbursed: moved("disbursement"), provider };
  });

  app.get<ForPhone>("/phones/:msisdn/payments", async ({ params }) =>
    store.paymentsOf(parsePhone(params.msisdn, "msisdn")).map(({ provider, reference, kind, amount, status }) => ({
      provider,
      reference,
      kind,
      amount: String(amount),
      status,
    })),
  );

  app.post<ForPhone>("/phones/:msisdn/forget", async ({ params }) => {
    store.forget(parsePhone(params.msisdn, "msisdn"));
    return {};
  });

  app.put("/floats/:provider", async ({ params, body }) => {
    const { balance } = parseInput(floatInput, body);
    store.setFloat(parseInput(oneProvider, params).provider, balance);
    return { balance: String(balance) };
  });

  app.get("/floats/:provider", async ({ params }) => ({
    balance: String(store.float(parseInput(oneProvider, params).provider)),
  }));

  app.post("/clock", async ({ body }) => {
    store.hasten(parseInput(z.strictObject({ advanceSeconds: secondsInput }), body).advanceSeconds);
    announce(store.endDue());
    return {};
  });

  app.put("/settings", async ({ body }) => {
    const { provider, expireTokens, ...change } = parseInput(settingsInput, withoutNulls(body));
    if (expireTokens) for (const network of chosen(provider)) network.expireTokens();
    return board.change(change, provider);
  });

  app.get("/stats", async ({ query }) => {
    const all = chosen(parseInput(oneProvider.partial(), query).provider).map((network) => network.stats);
    const names = Object.keys(networks.mtn.stats) as (keyof Network["stats"])[];
    return Object.fromEntries(names.map((name) => [name, all.reduce((total, stats) => total + stats[name], 0)]));
  });
}

/** Callers in other languages send `null` for "not set". */
function withoutNulls(body: unknown): unknown {
  if (!z.core.util.isPlainObject(body)) return body;
  return Object.fromEntries(Object.entries(body).filter(([, value]) => value !== null));
}
