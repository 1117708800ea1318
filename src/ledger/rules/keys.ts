import { hash } from "node:crypto";
import { parse as parseUuid, v5 as uuidV5 } from "uuid";
import { fingerprintOf } from "../../common/json.ts";
import { serviceHoldId } from "../operations.ts";
import type { Origin, Transfer } from "./model.ts";

// Stored ids and fingerprints depend on everything in this file: a change would let old keys move money again.
const transferNamespaces = {
  service: parseUuid("c4a7e0b1-52d6-4f38-9b1e-0d83f6a2c757"),
  caller: parseUuid("2e9b6d44-1c7f-4a05-b3d2-85f0c19e6a38"),
};
const callerHoldNamespace = parseUuid("91d35f7a-e820-4c6b-a794-3b5c08d1f2e6");

/** A version 5 UUID. The library makes a Hash object for each, which is slow on the busiest path. */
export function txRefOf(origin: Origin, key: string): string {
  const hex = hash("sha1", Buffer.concat([transferNamespaces[origin], Buffer.from(key)]));
  const variant = "89ab"[Number.parseInt(hex.charAt(16), 16) & 3];
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-5${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

export function holdIdOf(origin: Origin, key: string): string {
  return origin === "service" ? serviceHoldId(key) : uuidV5(Buffer.from(key), callerHoldNamespace);
}

/** 128 bits of a hash of the transfer's content, in hex. A default counts the same spelt out or left out. */
export function transferFingerprint(transfer: Transfer): string {
  const { key, type, entries, description, metadata, reference, pins = [], guards = [], reverses } = transfer;
  const content = [
    key,
    type,
    entries.map((e) => [e.account, e.asset, `${e.debit ?? 0}`, `${e.credit ?? 0}`, e.type ?? type, e.hold]),
    description,
    metadata && Object.keys(metadata).length > 0 ? fingerprintOf(metadata) : null,
    reference && [reference.type, reference.id],
    pins.map((pin) => [pin.account, pin.snapshot]),
    guards.map((guard) => [guard.account, guard.asset, `${guard.balance}`]),
    reverses,
  ];
  return hash("sha256", JSON.stringify(content)).slice(0, 32);
}
