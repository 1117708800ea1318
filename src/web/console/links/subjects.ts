import type { Place } from "../../../oversight/reports/views.ts";
import { type Child, el } from "../../shared/dom.ts";
import { operator } from "../api.ts";
import { code, linkTo, outsideLink, places } from "../parts/parts.ts";
import { inWords, shortened } from "../parts/words.ts";
import { transaction } from "./chain.ts";

const kindsOfSubjects: Record<string, Place["kind"]> = {
  deal: "deal",
  stake: "stake",
  queue: "stake",
  session: "session",
  payment: "payment",
  momo_payment: "payment",
  account: "account",
  transfer: "transfer",
  approval: "approval",
};

const plainerTypes: Record<string, string> = { apiKey: "API key", key: "Signing key" };

/** The id alone does not say whose page these have, so the search is asked. */
const searched = ["withdrawal", "wallet", "transfer", "workflow"];

/** The subject of an audit row, a finding or a ledger transfer, as a link where it has a page. */
export function subject({ type, id }: { type: string; id: string }): Child {
  if (type === "ton_transaction") return el("span", {}, "Chain transaction ", transaction(id));
  if (type === "payments") return "Outgoing payments";
  // A transfer on the chain is named after its deal.
  const dealId = /^deal:([0-9a-f-]{36})/.exec(id)?.[1];
  const kind = dealId ? "deal" : type === "transfer" && id.includes(":") ? undefined : kindsOfSubjects[type];
  if (kind) return el("span", {}, `${places[kind].name} `, linkTo(kind, dealId ?? id));
  const name = searched.includes(type)
    ? el("a", { href: `#/search/${encodeURIComponent(id)}`, class: "id", title: id }, shortened(id))
    : code(shortened(id));
  return el("span", {}, `${plainerTypes[type] ?? inWords(type)} `, name);
}

export function workflowLink({ workflowId, runId }: { workflowId: string; runId?: string | null }): Child {
  const base = operator()?.workflowsUrl;
  if (!base) return el("span", { class: "muted" }, "Workflow ", code(workflowId));
  return outsideLink(`${base}/${encodeURIComponent(workflowId)}${runId ? `/${runId}` : ""}`, "Open in Temporal");
}
