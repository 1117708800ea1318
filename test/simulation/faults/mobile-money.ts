import { randomUUID } from "node:crypto";
import type { IncomingMessage } from "node:http";

/** How the proxy reads a call to either provider. */

export type MomoCall = {
  /** Without hyphens, as Airtel has it. */
  reference: string;
  /** Only a payment request names these. */
  order?: { phone: string; kind: "collection" | "disbursement" };
};

export function readMomoCall({ url, headers }: IncomingMessage, body: string): MomoCall {
  const sent = body ? JSON.parse(body) : {};
  const party = sent.payer ?? sent.subscriber ?? sent.payee;
  const id = headers["x-reference-id"] ?? sent.transaction?.id ?? url.split("?")[0].split("/").at(-1);
  const reference = String(id).replaceAll("-", "");
  if (!party) return { reference };
  const phone = party.partyId ?? `256${party.msisdn}`;
  return { reference, order: { phone, kind: sent.payee ? "disbursement" : "collection" } };
}

export const asUuid = (reference: string) => reference.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");

/** The same look-up for a reference that nobody has sent, so that the provider says "not found" in its own words. */
export function forAnotherReference(url: string): string {
  return url.replace(/[\da-f-]{32,36}(?=\?|$)/, (id) =>
    id.includes("-") ? randomUUID() : randomUUID().replaceAll("-", ""),
  );
}
