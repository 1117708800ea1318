import type { MomoSettings } from "../../settings/momo.ts";
import { createMtn, MTN } from "./mtn/client.ts";
import type { Provider } from "./provider.ts";

export type Providers = {
  forPhone(msisdn: string): Provider | null;
  named(name: string): Provider | null;
  all: Provider[];
};

/** Make them once in a process: each holds its tokens and its rate limit. */
export function createProviders(settings: MomoSettings): Providers {
  const all = settings.mtn ? [createMtn(settings.mtn)] : [];
  const named = (name: string) => all.find((provider) => provider.name === name) ?? null;
  const isMtn = (msisdn: string) => settings.mtn?.prefixes.some((prefix) => msisdn.startsWith(`256${prefix}`));
  return { all, named, forPhone: (msisdn) => (isMtn(msisdn) ? named(MTN) : null) };
}
