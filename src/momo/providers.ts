import type { MomoRouting, MomoSettings } from "../settings/momo.ts";
import { createMtn, MTN } from "./mtn/client.ts";
import type { Provider } from "./provider.ts";

export type Providers = {
  forPhone(msisdn: string): Provider | null;
  named(name: string): Provider | null;
  all: Provider[];
};

/** Which provider serves a number, going by its operator's prefix. It needs no credentials. */
export function providerNameFor(settings: MomoRouting, msisdn: string): string | null {
  return settings.mtn?.prefixes.some((prefix) => msisdn.startsWith(`256${prefix}`)) ? MTN : null;
}

/** Make them once in a process: each holds its tokens and its rate limit. */
export function createProviders(settings: MomoSettings): Providers {
  const all = settings.mtn ? [createMtn(settings.mtn)] : [];
  const named = (name: string | null) => all.find((provider) => provider.name === name) ?? null;
  return { all, named, forPhone: (msisdn) => named(providerNameFor(settings, msisdn)) };
}
