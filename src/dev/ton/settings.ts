import { z } from "zod";
import { optional, parseInput } from "../../common/input.ts";
import { GLOBAL_IDS, parseAddress } from "../../rails/ton/rules/index.ts";
import { applyChange, faultCount as count } from "../faults.ts";
import { MAX_LAG_BLOCKS } from "./store.ts";

export const MAX_PADDING = 10_000;

const settingsInput = z.strictObject({
  autoMine: optional(z.boolean()),
  globalId: optional(z.int32()),
  apiKey: optional(z.string().max(200)),
  otherNetworkApiKey: optional(z.string().max(200)),
  requestsPerSecond: optional(z.int().min(0).max(10_000)),
  down: optional(z.boolean()),
  failBlockListings: optional(z.boolean()),
  failNextRequests: optional(count),
  failEveryNthRequest: optional(count),
  failStatus: optional(z.int().refine((code) => code === 429 || (code >= 500 && code < 600), "must be 429 or 5xx")),
  lagBlocks: optional(z.int().min(0).max(MAX_LAG_BLOCKS)),
  lagSeconds: optional(z.int().min(0)),
  lostBlocks: optional(z.array(z.int().min(2)).max(1000)),
  unreadableAccounts: optional(z.array(z.string()).max(1000)),
  missingBlock: optional(z.strictObject({ requests: count, seqno: optional(z.int().min(1)) })),
  hideTransactions: optional(z.strictObject({ count, accounts: optional(z.array(z.string()).min(1).max(1000)) })),
  padBlocks: optional(z.int().min(0).max(MAX_PADDING)),
  nullBalances: optional(z.boolean()),
  dropNextMessages: optional(count),
  applyNextMessagesWith500: optional(count),
  refuseNextJettonTransfers: optional(count),
  starveNextJettonTransfers: optional(count),
  starveNextJettonBounces: optional(count),
});

export type SettingsChange = z.input<typeof settingsInput>;
type Parsed = z.output<typeof settingsInput>;

/** The counts in it go down as their faults happen. */
export type Settings = { [name in keyof Parsed]-?: NonNullable<Parsed[name]> };

export function defaultSettings(autoMine: boolean): Settings {
  return {
    autoMine,
    globalId: GLOBAL_IDS.testnet,
    apiKey: "",
    otherNetworkApiKey: "",
    requestsPerSecond: 0,
    down: false,
    failBlockListings: false,
    failNextRequests: 0,
    failEveryNthRequest: 0,
    failStatus: 500,
    lagBlocks: 0,
    lagSeconds: 0,
    lostBlocks: [],
    unreadableAccounts: [],
    missingBlock: { requests: 0 },
    hideTransactions: { count: 0 },
    padBlocks: 0,
    nullBalances: false,
    dropNextMessages: 0,
    applyNextMessagesWith500: 0,
    refuseNextJettonTransfers: 0,
    starveNextJettonTransfers: 0,
    starveNextJettonBounces: 0,
  };
}

/** Changes the settings that the input names, or none if any of it is bad. */
export function changeSettings(settings: Settings, input: unknown): void {
  const change = parseInput(settingsInput, input);
  if (change.hideTransactions?.accounts) {
    change.hideTransactions.accounts = change.hideTransactions.accounts.map((address, index) =>
      parseAddress(address, "testnet", `hideTransactions.accounts[${index}]`),
    );
  }
  change.unreadableAccounts &&= change.unreadableAccounts.map((address, index) =>
    parseAddress(address, "testnet", `unreadableAccounts[${index}]`),
  );
  applyChange(settings, change);
}
