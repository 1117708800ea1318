import { type Environment, overlay, presentValues } from "../../settings/environment.ts";

/** What the stack on testnet takes from the user, although it points outside. */
const ofTestnet = /^(TON_|TONCENTER_|USDT_|WEBHOOK_URL$|PUBLIC_URL$|PLAY_LINK_SECRET)/;
const ofSimulators = /^(TON_|TONCENTER_|USDT_|MOMO_|AIRTEL_|SANDBOX_|PLAY_ANY_PHONE$)/;

export function assertMeantForTestnet(env: Environment): void {
  const network = env.TON_NETWORK?.trim() || "testnet";
  if (network !== "testnet") {
    throw new Error(`TON_NETWORK is "${network}", but --network is testnet. Use settings that are meant for testnet.`);
  }
}

/** The local stack's variables with the real testnet in place of the simulators. It has no mobile money. */
export function onTestnet(local: Record<string, string>, env: Environment): Record<string, string> {
  const servers = Object.entries(local).filter(([name]) => !ofSimulators.test(name));
  const chain = Object.entries(presentValues(env)).filter(([name]) => ofTestnet.test(name));
  const defaults = { TON_NETWORK: "testnet", TON_MNEMONIC: local.TON_MNEMONIC };
  return overlay({ ...Object.fromEntries(servers), ...defaults }, Object.fromEntries(chain));
}
