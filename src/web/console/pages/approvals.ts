import type { ApprovalView } from "../../../runtime/approvals/messages.ts";
import { showAmount } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { operator } from "../api.ts";
import { type Action, actionButton } from "../parts/dialog.ts";
import { reasonField } from "../parts/fields.ts";
import { filters, pagedTable, type Visit } from "../parts/lists.ts";
import { code, facts, heading, linkTo, muted, notice, quoted, recipient, row, time } from "../parts/parts.ts";
import { inWords } from "../parts/words.ts";

const causes: Record<ApprovalView["cause"], string> = {
  threshold: "Above the threshold",
  dailyLimit: "Past the daily limit",
  unlistedAsset: "Another jetton",
  heldBefore: "Held before, and changed",
};

const isMaster = (asset: string) => asset.includes(":");

function belongsTo({ subject, paymentId }: ApprovalView): HTMLElement {
  if (subject.type === "deal") return linkTo("deal", subject.id);
  return subject.type === "withdrawal" ? linkTo("payment", paymentId) : linkTo("treasury", "");
}

function actionsOn({ id, purpose, amount, asset, destination, memo, subject }: ApprovalView): [Action, Action] {
  const fields = () => [
    facts({
      [inWords(purpose)]: el("strong", {}, showAmount(amount, isMaster(asset) ? "JETTON" : asset)),
      "Jetton's master": isMaster(asset) && code(asset),
      To: recipient(destination, memo),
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
  const past = Object.fromEntries(
    ["approved", "rejected", "superseded"].map((status) => [inWords(status), { status }]),
  );
  const { filter, chips } = filters(visit, past, "Waiting");
  return [
    heading("Approvals"),
    !operator()?.operator && notice("plain", "The shared token cannot approve or reject. Sign in with your own."),
    chips,
    await pagedTable<ApprovalView>(
      visit,
      { route: "approvals", filter, whenEmpty: "There is no such payment." },
      {
        Payment: (approval) => el("span", {}, `${inWords(approval.purpose)} `, belongsTo(approval)),
        "#Amount": ({ amount, asset }) => showAmount(amount, isMaster(asset) ? "JETTON" : asset),
        To: ({ destination, memo }) => recipient(destination, memo),
        Why: ({ cause }) => causes[cause],
        "Held (UTC)": ({ createdAt }) => time(createdAt),
        Decision: decision,
      },
    ),
  ];
}
