import type { DealView } from "../../../deals/messages.ts";
import type { DealStory } from "../../../oversight/reports/views.ts";
import { showAmount } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get, mayPost, post, withQuery } from "../api.ts";
import { address, recipient, transaction } from "../links/chain.ts";
import { workflowLink } from "../links/subjects.ts";
import { filters } from "../parts/filters.ts";
import { pagedTable, table, type Visit } from "../parts/lists.ts";
import {
  badge,
  card,
  code,
  columns,
  facts,
  heading,
  lines,
  link,
  linkTo,
  muted,
  notice,
  outsideLink,
  quoted,
  row,
  time,
  timeAndAge,
} from "../parts/parts.ts";
import { allowedActions, timeline } from "../parts/timeline.ts";
import { inWords, relative, shortened, ton, usdt } from "../parts/words.ts";
import { dealStatuses, dealWaits } from "../statuses.ts";
import { dealActions } from "./deal-actions.ts";

const operatorsWaits = ["depositReview", "disputeResolution", "operator", "unfreeze", "gas", "approval"];

const party = (id: string, text = id) => el("a", { href: withQuery("#/deals", { party: id }), class: "id" }, text);

const waitOf = (wait: string) =>
  el(operatorsWaits.includes(wait) ? "strong" : "small", {}, `Waits for ${inWords(wait).toLowerCase()}`);

const checkoutUrls = new Map<string, string>();

/** A link never changes, so it is asked for once. A viewer may not make one. */
async function checkoutLink(dealId: string): Promise<Child> {
  const path = `deals/${dealId}/link`;
  if (!mayPost(path)) return null;
  const url = checkoutUrls.get(dealId) ?? (await post<{ url: string }>(path, {})).url;
  checkoutUrls.set(dealId, url);
  return outsideLink(url, "The payer's page");
}

export async function dealsPage(visit: Visit): Promise<Child[]> {
  const { filter, chips } = filters(
    visit,
    {
      "To review": { waitingFor: "depositReview" },
      Disputed: { status: "DISPUTED" },
      "Failed transfer": { hasFailedTransfer: "true" },
      "Lacks an address": { lacksAddress: "true" },
      "Awaiting payment": { status: "AWAITING_PAYMENT" },
      Funded: { status: "FUNDED" },
      Released: { status: "COMPLETED_RELEASED" },
    },
    { menus: { status: dealStatuses, waitingFor: dealWaits, asset: ["TON", "USDT"] }, isDated: true },
  );
  return [
    heading("Deals"),
    chips,
    await pagedTable<DealView>(
      visit,
      { route: "deals", filter, whenEmpty: "No deals to show." },
      {
        Deal: ({ dealId, description }) => lines(linkTo("deal", dealId), quoted(description)),
        Status: ({ status, waitingFor }) =>
          lines(badge(status), waitingFor && waitingFor !== "payment" && waitOf(waitingFor)),
        "Advertiser and owner": ({ advertiserId, ownerId }) =>
          lines(...[advertiserId, ownerId].map((id) => party(id, shortened(id)))),
        "#Price": ({ amount, asset }) => showAmount(amount, asset),
        "Deadline (UTC)": ({ deadline }) => deadline && lines(time(deadline), muted(relative(deadline))),
        "Opened (UTC)": ({ createdAt }) => time(createdAt),
      },
    ),
  ];
}

function standing(story: DealStory): Child {
  const { deal, wait } = story;
  const actions = allowedActions(story, dealActions(deal));
  const isHeld = deal.transfers.some(({ waitingFor }) => waitingFor === "approval");
  if (!wait && !actions) return null;
  const deadline =
    deal.deadline &&
    ` The deadline ${Date.parse(deal.deadline) < Date.now() ? "was" : "is"} ${relative(deal.deadline)}.`;
  const tone = operatorsWaits.includes(deal.waitingFor ?? "") ? "warn" : "plain";
  return notice(
    tone,
    wait && el("p", {}, el("strong", {}, `Waiting for ${wait}.`), deadline),
    isHeld && row(link("#/approvals", "Approve or reject its payment")),
    actions,
  );
}

function walletTrouble({ wallet: { shortNano, shortUsdt, isLocked, unknownMessages } }: DealStory): Child {
  const short = [shortNano !== "0" && ton(shortNano), shortUsdt !== "0" && usdt(shortUsdt)]
    .filter(Boolean)
    .join(" and ");
  const isShort = short !== "";
  if (!isShort && !isLocked && unknownMessages.length === 0) return null;
  const cure = "If a transfer fails for it, a retry tops the wallet up from the treasury wallet.";
  return notice(
    isShort || isLocked || unknownMessages.some(({ isWrittenOff }) => !isWrittenOff) ? "bad" : "plain",
    isShort && el("h2", {}, `This deal's wallet is ${short} short of its customers' money.`),
    isLocked && el("h2", {}, "The issuer has locked this wallet's USDT, and only the issuer can unlock it."),
    ...unknownMessages.map(({ asset, amountNano, txHash, isWrittenOff }) =>
      el(
        "p",
        {},
        `${showAmount(amountNano, asset)} ${asset === "TON" ? "left by an unknown message" : "was taken or lost"}, `,
        isWrittenOff ? "and was written off" : link("#/treasury", "which is not explained yet"),
        ". Hash ",
        transaction(txHash),
      ),
    ),
    isShort && el("p", {}, cure),
  );
}

export async function dealPage({ id }: Visit): Promise<Child[]> {
  const story = await get<DealStory>(`console/deals/${encodeURIComponent(id)}`);
  const { deal, accounts } = story;
  const checkout = await checkoutLink(deal.dealId).catch(() => null);
  const given = (text: string | null, memo?: string | null) => (text ? recipient(text, memo) : muted("Not given"));
  return [
    heading(`Deal ${shortened(deal.dealId)}`, badge(deal.status), workflowLink(story)),
    walletTrouble(story),
    standing(story),
    columns(
      card(
        "Terms",
        facts({
          Description: quoted(deal.description),
          Price: el("strong", {}, showAmount(deal.amount, deal.asset)),
          Received: showAmount(deal.received, deal.asset),
          Missing: deal.missing !== "0" && showAmount(deal.missing, deal.asset),
          Commission: `${deal.commissionBps / 100} %`,
          Advertiser: party(deal.advertiserId),
          Owner: party(deal.ownerId),
          Opened: timeAndAge(deal.createdAt),
          Deadline: deal.deadline && timeAndAge(deal.deadline),
          Metadata:
            Object.keys(deal.metadata).length > 0 && el("span", { class: "data" }, JSON.stringify(deal.metadata)),
        }),
      ),
      card(
        "Addresses and accounts",
        facts({
          Id: code(deal.dealId),
          Deposit: address(deal.depositAddress),
          Payout: given(deal.payoutAddress, deal.payoutMemo),
          Refund: given(deal.refundAddress, deal.refundMemo),
          Accounts: row(...accounts.map((account) => linkTo("account", account))),
          Checkout: checkout,
          Jettons: link(`#/jettons/${deal.dealId}`, "List any others in the wallet"),
        }),
      ),
    ),
    card(
      "Transfers on the chain",
      table(
        deal.transfers,
        {
          Purpose: ({ purpose }) => inWords(purpose),
          Status: ({ status, failure, waitingFor }) =>
            el("span", {}, badge(waitingFor ? "awaitingApproval" : status), failure && ` ${failure}`),
          "From or to": ({ address: other, memo, txHash }) =>
            lines(
              other ? recipient(other, memo) : muted("No address yet"),
              txHash && el("small", {}, "Hash ", transaction(txHash)),
            ),
          "#Amount": ({ amount, asset }) => showAmount(amount, asset),
        },
        "No coins have arrived.",
      ),
    ),
    timeline(story),
  ];
}
