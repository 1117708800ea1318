import { Address } from "@ton/core";
import { HoldfastError } from "../../../common/errors.ts";
import type { TransferAsset } from "../../../common/money/assets.ts";
import type { TonNetwork } from "./chain.ts";

const RAW_FORM = /^(-?\d{1,10}):([0-9a-f]{64})$/i;
const FRIENDLY_FORM = /^[A-Za-z0-9+/_-]{48}$/;
const KNOWN_WORKCHAINS = [0, -1];

type Decoded = { workchain: number; hashHex: string; testnetOnly: boolean };

/** Gives the address, or the reason why the text is none. */
function decode(text: string): Decoded | string {
  const [, workchain, hashHex] = RAW_FORM.exec(text) ?? [];
  if (workchain && hashHex) return { workchain: Number(workchain), hashHex: hashHex.toLowerCase(), testnetOnly: false };
  if (!FRIENDLY_FORM.test(text)) {
    return "must be a TON address: 48 characters such as UQ… or EQ…, or the raw form 0:<64 hex digits>";
  }
  try {
    const { address, isTestOnly } = Address.parseFriendly(text);
    return { workchain: address.workChain, hashHex: address.hash.toString("hex"), testnetOnly: isTestOnly };
  } catch (error) {
    return /checksum/i.test(String(error))
      ? "has a bad checksum, so a character is wrong; copy the address again"
      : "must be a TON address, but its flags are neither bounceable nor non-bounceable";
  }
}

/** Takes an address as people give it and returns the one form that is stored and compared: raw, in lower case. */
export function parseAddress(text: string, network: TonNetwork, field: string): string {
  const refusal = (cause: string) => new HoldfastError("INVALID_INPUT", `${field}: ${cause}`);
  const decoded = decode(text.trim());
  if (typeof decoded === "string") throw refusal(decoded);
  if (!KNOWN_WORKCHAINS.includes(decoded.workchain)) {
    throw refusal(`has the unknown workchain ${decoded.workchain}; only 0 and -1 exist`);
  }
  if (decoded.testnetOnly && network === "mainnet") {
    throw refusal("is a testnet address, but this service runs on mainnet; give a mainnet address");
  }
  return `${decoded.workchain}:${decoded.hashHex}`;
}

/** Non-bounceable, because a bounceable transfer to a wallet that is not deployed yet goes back to its sender. */
export function friendlyAddress(raw: string, network: TonNetwork): string {
  return Address.parseRaw(raw).toString({ bounceable: false, urlSafe: true, testOnly: network === "testnet" });
}

/** For a person who is about to confirm a transfer, so it says when there is no memo too. */
export function describeRecipient(raw: string, memo: string | null, network: TonNetwork): string {
  return `${friendlyAddress(raw, network)}, with ${memo === null ? "no memo" : `the memo “${memo}”`}`;
}

/** A jetton's link names its master and the owner's wallet. Jettons sent to a jetton wallet's own address are lost. */
/** With an amount of zero it names none. */
export function paymentLink(raw: string, network: TonNetwork, amountNano: bigint, jettonMaster?: string): string {
  const master = jettonMaster && Address.parseRaw(jettonMaster).toString({ testOnly: network === "testnet" });
  const query = [master && `jetton=${master}`, amountNano > 0n && `amount=${amountNano}`].filter(Boolean).join("&");
  return `ton://transfer/${friendlyAddress(raw, network)}${query && `?${query}`}`;
}

const isAllZero = (rawAddress: string) => /:0{64}$/.test(rawAddress);

export function assertSpendable(rawAddress: string, field: string): void {
  if (!isAllZero(rawAddress)) return;
  const problem = "is the all-zero address, from which nobody can spend; give the recipient's own address";
  throw new HoldfastError("INVALID_INPUT", `${field}: ${problem}`);
}

/** A jetton wallet refuses to pay an owner outside the basechain, and the all-zero address burns any asset. */
export function canReceive(asset: TransferAsset, rawAddress: string): boolean {
  return !isAllZero(rawAddress) && (asset === "TON" || rawAddress.startsWith("0:"));
}
