import type { Environment } from "./environment.ts";

const tonSwitches = /^(TON_NETWORK|TON_MNEMONIC|TONCENTER_URL|TONCENTER_API_KEY)(_FILE)?$/;

/** With none of these there is no TON. With any, the rest of its settings are checked, so a slip cannot turn it off. */
export function usesTon(env: Environment): boolean {
  return Object.entries(env).some(([name, value]) => tonSwitches.test(name) && value?.trim());
}

/** For `readSettings`: this group, or one that gives null where TON is not used. */
export function ifTon<Group>(env: Environment, group: Group): Group | (() => null) {
  return usesTon(env) ? group : () => null;
}
