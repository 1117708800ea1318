import type { ApprovalView } from "../../../runtime/approvals/messages.ts";
import { showAmount } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get, operator } from "../api.ts";
import { recipient } from "../links/chain.ts";
import { type Action, actionButton } from "../parts/dialog.ts";
import { reasonField } from "../parts/fields.ts";
import { byStatus, filters } from "../parts/filters.ts";
import { pagedTable, type Visit } from "../parts/lists.ts";
import {
  badge,
  card,
  code,
  facts,
  heading,
  linkTo,
  muted,
  notice,
  quoted,
  row,
  time,
  timeAndAge,
} from "../parts/parts.ts";
import { inWords, shortened } from "../parts/words.ts";

const causes: Record<ApprovalView["cause"], string> = {
  threshold: "Above the threshold",
  dailyLimit: "Past the daily limit",
  unlistedAsset: "Another jetton",
  heldBefore: "Held before, and changed",
};

const isMaster = (asset: string) => asset.includes(":");

const amountOf = ({ amount, asset }: ApprovalView) => showAmount(amount, isMaster(asset) ? "JETTON" : asset);

const destinationOf = ({ asset, destination, memo }: ApprovalView) =>
  asset === "UGX" ? el("span", { class: "number" }, destination) : recipient(destination, memo);

function ownerOf({ subject, paymentId }: ApprovalView): HTMLElement {
  if (subject.type === "deal") return linkTo("deal", subject.id);
  if (subject.type === "withdrawal") return linkTo("payment", paymentId);
  const withdrawalId = /^treasury:withdrawal:(.+)/.exec(paymentId)?.[1];
  return withdrawalId ? linkTo("withdrawal", withdrawalId) : linkTo("treasury", "");
}

const belongsTo = (approval: ApprovalView) => el("span", {}, `${inWords(approval.purpose)} `, ownerOf(approval));

function actionsOn(approval: ApprovalView): [Action, Action] {
  const { id, purpose, asset, subject } = approval;
  const fields = () => [
    facts({
      [inWords(purpose)]: el("strong", {}, amountOf(approval)),
      "Jetton's master": isMaster(asset) && code(asset),
      To: destinationOf(approval),
    }),
    reasonField(),
  ];
  const outcome = subject.type === "deal" ? "stays on hold, and waits for another address" : "stays where it is";
  return [
    {
      label: "Approve",
      style: "primary",
      about: "It is sent at once, and cannot be called back. Check the address with its owner, and not only here.",
      path: `approvals/${id}/approve`,
      fields,
      // Its id stands for exactly what the dialog shows, so there is nothing to preview.
      movesMoney: false,
      done: "The payment is approved.",
    },
    {
      label: "Reject",
      style: "danger",
      about: `Nothing is sent. The money ${outcome}.`,
      path: `approvals/${id}/reject`,
      fields,
      movesMoney: false,
      done: "The payment is rejected.",
    },
  ];
}

function decision(approval: ApprovalView): Child {
  const { status, decidedBy, reason, involved } = approval;
  if (status !== "pending") return el("span", {}, inWords(status), decidedBy && ` by ${decidedBy} `, quoted(reason));
  const name = operator()?.operator?.name.toLowerCase();
  if (!name) return null;
  const [approve, reject] = actionsOn(approval);
  const isInvolved = involved.some((other) => other.toLowerCase() === name);
  return row(isInvolved ? muted("Another operator must approve it") : actionButton(approve), actionButton(reject));
}

export async function approvalsPage(visit: Visit): Promise<Child[]> {
  const { filter, chips } = filters(visit, byStatus(["approved", "rejected", "superseded"]), { unfiltered: "Waiting" });
  return [
    heading("Approvals"),
    !operator()?.operator && notice("plain", "The shared token cannot approve or reject. Sign in with your own."),
    chips,
    await pagedTable<ApprovalView>(
      visit,
      { route: "approvals", filter, whenEmpty: "No approvals to show." },
      {
        Approval: ({ id }) => linkTo("approval", id),
        Payment: belongsTo,
        "#Amount": amountOf,
        To: destinationOf,
        Why: ({ cause }) => causes[cause],
        "Held (UTC)": ({ createdAt }) => time(createdAt),
        Decision: decision,
      },
    ),
  ];
}

export async function approvalPage({ id }: Visit): Promise<Child[]> {
  const approval = await get<ApprovalView>(`approvals/${encodeURIComponent(id)}`);
  return [
    heading(`Approval ${shortened(approval.id)}`, badge(approval.status)),
    card(
      "Held payment",
      facts({
        Id: code(approval.id),
        Payment: belongsTo(approval),
        Amount: el("strong", {}, amountOf(approval)),
        "Jetton's master": isMaster(approval.asset) && code(approval.asset),
        To: destinationOf(approval),
        Why: causes[approval.cause],
        Held: timeAndAge(approval.createdAt),
        Decision: decision(approval) ?? muted("It takes an operator's own token"),
      }),
    ),
  ];
}
