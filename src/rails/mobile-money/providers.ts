import type { MomoSettings } from "../../settings/momo.ts";
import { createAirtel } from "./airtel/client.ts";
import { createMtn } from "./mtn/client.ts";
import { operatorOf } from "./phone.ts";
import type { Provider } from "./provider.ts";

export { referenceInCallback as referenceInAirtelCallback } from "./airtel/replies.ts";

export type Providers = {
  forPhone(msisdn: string): Provider | null;
  named(name: string): Provider | null;
  all: Provider[];
  /** The numbers that each provider in `all` serves, by its name. */
  prefixes: Record<string, string[]>;
};

/** Make them once in a process: each holds its tokens and its rate limit. */
export function createProviders({ mtn, airtel }: MomoSettings): Providers {
  const all = [...(mtn ? [createMtn(mtn)] : []), ...(airtel ? [createAirtel(airtel)] : [])];
  const prefixes = { ...(mtn && { mtn: mtn.prefixes }), ...(airtel && { airtel: airtel.prefixes }) };
  const named = (name: string | null) => all.find((provider) => provider.name === name) ?? null;
  return { all, named, prefixes, forPhone: (msisdn) => named(operatorOf(msisdn, prefixes)) };
}
