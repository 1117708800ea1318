import { randomUUID } from "node:crypto";
import { momoVariables } from "../../../src/dev/momo/variables.ts";
import { createAirtel } from "../../../src/rails/mobile-money/airtel/client.ts";
import { createMtn } from "../../../src/rails/mobile-money/mtn/client.ts";
import type { PaymentOrder } from "../../../src/rails/mobile-money/provider.ts";
import { momoSettings } from "../../../src/settings/momo.ts";

/** The production client with the simulator's credentials, for the server at `url`. */
export function mtnAt(url: string, options = {}) {
  return createMtn({ ...momoSettings.parse(momoVariables(url)).mtn, ...options });
}

export function airtelAt(url: string, options = {}) {
  return createAirtel({ ...momoSettings.parse(momoVariables(url)).airtel, ...options });
}

export function newOrder(fields: Partial<PaymentOrder> = {}): PaymentOrder {
  return { kind: "collection", reference: randomUUID(), msisdn: "256772123456", amount: 6000n, ...fields };
}
