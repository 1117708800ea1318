import type { Hit } from "../../../oversight/reports/views.ts";
import { showAmount } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get, withQuery } from "../api.ts";
import { learnDecimals } from "../assets.ts";
import { subject, workflowLink } from "../links/subjects.ts";
import { filters } from "../parts/filters.ts";
import { pagedTable, table, type Visit } from "../parts/lists.ts";
import {
  card,
  code,
  entryList,
  facts,
  heading,
  hrefOf,
  link,
  linkTo,
  muted,
  places,
  quoted,
  time,
  timeAndAge,
} from "../parts/parts.ts";
import { actionInWords, detailsOf } from "../parts/timeline.ts";
import { inWords, shortened } from "../parts/words.ts";
import type { LedgerTransfer } from "../replies.ts";

type Movement = Record<"txRef" | "debitAccountId" | "creditAccountId" | "asset" | "amount" | "createdAt", string> & {
  description: string | null;
};

type AuditRow = {
  actor: { role: string; id: string };
  proven: boolean;
  action: string;
  subject: { type: string; id: string };
  reason: string | null;
  data: Record<string, unknown>;
  createdAt: string;
};

export async function ledgerPage(visit: Visit): Promise<Child[]> {
  const { filter, chips } = filters(visit, {
    "TON and USDT in and out": { account: "EXTERNAL_TON" },
    "Mobile money in and out": { account: "EXTERNAL_MOMO" },
    Treasury: { account: "PLATFORM_TREASURY" },
    "UGX revenue": { account: "PLATFORM" },
  });
  const { account } = visit.query;
  await learnDecimals();
  return [
    heading("Ledger", account && link(`#/statements/${encodeURIComponent(account)}`, "Statement by date")),
    chips,
    await pagedTable<Movement>(
      visit,
      { route: "account_transactions", filter, whenEmpty: "Nothing is booked yet." },
      {
        "Time (UTC)": ({ createdAt }) => time(createdAt),
        Transfer: ({ txRef, description }) =>
          link(hrefOf({ kind: "transfer", id: txRef }), description || shortened(txRef)),
        From: ({ debitAccountId }) => linkTo("account", debitAccountId),
        To: ({ creditAccountId }) => linkTo("account", creditAccountId),
        "#Amount": ({ amount, asset }) => showAmount(amount, asset),
      },
    ),
  ];
}

export async function transferPage({ id }: Visit): Promise<Child[]> {
  const [transfer] = await Promise.all([
    get<LedgerTransfer>(`console/transfers/${encodeURIComponent(id)}`),
    learnDecimals(),
  ]);
  const entries = transfer.entries.map(({ account, asset, debit, credit }) => ({
    account,
    asset,
    change: credit ?? `-${debit}`,
  }));
  return [
    heading(`Ledger transfer ${shortened(transfer.txRef)}`),
    card(
      "Transfer",
      facts({
        Id: code(transfer.txRef),
        Type: inWords(transfer.type),
        Description: quoted(transfer.description),
        For: transfer.reference && subject(transfer.reference),
        Reverses: transfer.reverses && linkTo("transfer", transfer.reverses),
        "Idempotency key": code(transfer.key),
        Booked: timeAndAge(transfer.createdAt),
      }),
    ),
    card("Entries", entryList(entries)),
  ];
}

export async function auditPage(visit: Visit): Promise<Child[]> {
  const { filter, chips } = filters(
    visit,
    {
      "By operators": { actorRole: "operator" },
      Pauses: { subjectId: "outgoing" },
    },
    { isDated: true },
  );
  const who = ({ role, id }: AuditRow["actor"]) =>
    role === "operator" ? link(withQuery("#/audit", { actorRole: role, actorId: id }), id) : id;
  return [
    heading("Audit log"),
    chips,
    await pagedTable<AuditRow>(
      visit,
      { route: "audit_log", filter, whenEmpty: "Nothing like this is recorded." },
      {
        "Time (UTC)": ({ createdAt }) => time(createdAt),
        Who: ({ actor, proven }) => el("span", {}, muted(`${actor.role} `), who(actor), !proven && muted(" (claimed)")),
        What: ({ action, data }) => el("span", {}, actionInWords(action), muted(` ${detailsOf(data)}`)),
        Subject: (entry) => subject(entry.subject),
        Reason: ({ reason }) => quoted(reason),
      },
    ),
  ];
}

export function hitsPage(hits: Hit[] | undefined): Child[] {
  const takes = "The search takes any id as the console prints it, a user, a TON address, a hash or a phone number.";
  const columns = {
    Found: ({ kind, id }: Hit) => link(hrefOf({ kind, id }), `${places[kind].name} ${shortened(id)}`),
    About: ({ about }: Hit) => quoted(about),
  };
  return [
    heading("Search"),
    el("div", { class: "listing" }, table(hits ?? [], columns, hits ? `Nothing was found. ${takes}` : takes)),
  ];
}

export function workflowPage({ id }: Visit): Child[] {
  return [heading(`Workflow ${shortened(id)}`), card("In Temporal", workflowLink({ workflowId: id }))];
}
