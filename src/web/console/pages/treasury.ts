import { HoldfastError } from "../../../common/errors.ts";
import { serviceAccount } from "../../../ledger/service-accounts.ts";
import type { Revenue, Takings } from "../../../oversight/reports/views.ts";
import { parseTypedAmount, showAmount, ugx } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get, type Listing, operator } from "../api.ts";
import { address, transaction } from "../links/chain.ts";
import { type Action, actionButton } from "../parts/dialog.ts";
import { field, reasonField, recipientFields, recipientOf, type Values } from "../parts/fields.ts";
import { floatCards } from "../parts/floats.ts";
import { table, type Visit } from "../parts/lists.ts";
import { card, columns, empty, facts, heading, link, linkTo, notice, row, time } from "../parts/parts.ts";
import { counted, ton, usdt } from "../parts/words.ts";
import { wholeAccountId } from "../search.ts";
import { withdrawalList } from "./withdrawals.ts";

type Treasury = Record<"address" | "balanceNano" | "walletBalanceNano" | "withdrawableNano", string> & {
  usdt?: Record<"balance" | "walletBalance" | "withdrawable", string> & { locked: boolean };
};

type UnknownMessage = Record<"txHash" | "asset" | "amountNano" | "sentAt", string> & { dealId: string | null };

type Swept = Record<"commissionNano" | "transferNano", string> & {
  transfers: number;
  usdt?: Record<"commission" | "transferred", string>;
};

const inBoth = (nano: string, millionths = "0") =>
  millionths === "0" ? ton(nano) : `${ton(nano)} and ${usdt(millionths)}`;

const sweep: Action<Swept> = {
  label: "Sweep now",
  about: "Collects the platform's share of finished deals. It also runs each day at 02:00 UTC.",
  path: "sweep?waitSeconds=5",
  movesMoney: true,
  done: ({ commissionNano, transfers, transferNano, usdt: more }) =>
    `Swept ${inBoth(commissionNano, more?.commission)} of commissions, and sent ${inBoth(transferNano, more?.transferred)} in ${counted(transfers, "transfer")}.`,
};

const withdraw = (asset: "TON" | "USDT", withdrawable: string): Action => ({
  label: asset === "TON" ? "Withdraw" : "Withdraw USDT",
  about: "Pays from the treasury wallet to an outside address. It cannot be called back.",
  path: "treasury/withdrawals",
  fields: () => [
    ...recipientFields(),
    field("amount", "Amount", { hint: `Up to ${showAmount(withdrawable, asset)}` }),
    reasonField(),
  ],
  body: (values) => ({ ...recipientOf(values), asset, amount: `${parseTypedAmount(values("amount"), asset)}` }),
  movesMoney: true,
  done: "The withdrawal is queued.",
});

async function adjustmentOf(values: Values) {
  const book = serviceAccount(values("from"))?.book;
  if (!book) throw new HoldfastError("INVALID_INPUT", `${values("from")} is not one of the service's accounts.`);
  const asset = book !== "deals" ? "UGX" : /usdt/i.test(values("amount")) ? "USDT" : "TON";
  const amount = `${parseTypedAmount(values("amount"), asset)}`;
  return {
    entries: [
      { account: await wholeAccountId(values("from")), asset, debit: amount },
      { account: await wholeAccountId(values("to")), asset, credit: amount },
    ],
  };
}

const adjust: Action = {
  label: "Book an adjustment",
  about:
    "A loss of TON or USDT goes from PLATFORM_TREASURY to EXTERNAL_TON, and one of UGX from PLATFORM to EXTERNAL_MOMO. A surplus goes the other way.",
  path: "adjustments",
  fields: () => [
    field("from", "From account (debit)"),
    field("to", "To account (credit)"),
    field("amount", "Amount", { hint: "Such as 1.5 TON, 20 USDT or UGX 5,000" }),
    reasonField(),
  ],
  body: adjustmentOf,
  movesMoney: true,
  done: "The adjustment is booked.",
};

const writeOff = ({ txHash }: UnknownMessage): Action => ({
  label: "Write off",
  style: "danger",
  about: "Do this only once you know who signed the message. The wallet then pays again, with the same key.",
  path: `unknown_messages/${txHash}/write_off`,
  fields: () => [reasonField()],
  movesMoney: true,
  done: "The coins are written off.",
});

function unknownMessages({ items }: Listing<UnknownMessage>): Child {
  if (items.length === 0) return null;
  const list = table(
    items,
    {
      "Sent (UTC)": ({ sentAt }) => time(sentAt),
      "Wallet of": ({ dealId }) => (dealId ? linkTo("deal", dealId) : "The treasury"),
      Hash: ({ txHash }) => transaction(txHash),
      "#Amount": ({ asset, amountNano }) => showAmount(amountNano, asset),
      Action: (message) => actionButton(writeOff(message)),
    },
    "",
  );
  const advice =
    "Holdfast has no record of these messages, so their wallets sign nothing. Was the database restored, or the key used elsewhere? USDT can also have been taken by its issuer, or lost in a bounce.";
  return notice("bad", el("h2", {}, "Coins left by unknown messages."), el("p", {}, advice), list);
}

function notYetWithdrawable({ unswept, arriving }: Revenue["TON"], asset: string) {
  return {
    "Awaits a sweep": el(unswept === "0" ? "span" : "strong", {}, showAmount(unswept, asset)),
    "On its way": arriving !== "0" && showAmount(arriving, asset),
  };
}

function walletCard(treasury: Treasury, revenue: Revenue): HTMLElement {
  return card(
    "TON",
    facts({
      Withdrawable: el("strong", {}, ton(treasury.withdrawableNano)),
      ...notYetWithdrawable(revenue.TON, "TON"),
      "In the ledger": row(ton(treasury.balanceNano), linkTo("account", "PLATFORM_TREASURY")),
      "In the wallet": ton(treasury.walletBalanceNano),
      Wallet: address(treasury.address),
    }),
    el("p", {}, "Commissions stay in their deals' wallets until a sweep brings them here, each day at 02:00 UTC."),
    row(actionButton(sweep), actionButton(withdraw("TON", treasury.withdrawableNano))),
  );
}

function usdtCard(
  { balance, walletBalance, withdrawable, locked }: NonNullable<Treasury["usdt"]>,
  revenue: Revenue,
): HTMLElement {
  return card(
    "USDT",
    facts({
      Withdrawable: el("strong", {}, usdt(withdrawable)),
      ...notYetWithdrawable(revenue.USDT, "USDT"),
      "In the ledger": usdt(balance),
      "In the wallet": usdt(walletBalance),
      Issuer: locked && el("strong", { class: "alarming" }, "Has locked the wallet"),
    }),
    el("p", {}, "The treasury wallet's TON pays the gas of every USDT transfer, so leave some in it."),
    row(actionButton(withdraw("USDT", withdrawable))),
  );
}

function takingsTable({ TON, USDT, UGX }: Takings): HTMLElement {
  const days = TON.map((deals, index) => ({
    deals,
    inUsdt: USDT?.[index],
    matches: UGX[index] ?? { volume: "0", revenue: "0" },
  }));
  const busy = days.filter(({ deals, inUsdt, matches }) =>
    [deals.volume, inUsdt?.volume ?? "0", matches.volume, matches.revenue].some((amount) => amount !== "0"),
  );
  return table(
    busy.reverse(),
    {
      "Day (UTC)": ({ deals }) => deals.day,
      "#Deals settled": ({ deals, inUsdt }) => inBoth(deals.volume, inUsdt?.volume),
      "#Commissions": ({ deals, inUsdt }) => inBoth(deals.revenue, inUsdt?.revenue),
      "#Pots settled": ({ matches }) => ugx(matches.volume),
      "#Fees and tax": ({ matches }) => ugx(matches.revenue),
    },
    `Nothing was settled in the last ${days.length} days.`,
  );
}

export async function treasuryPage(visit: Visit): Promise<Child[]> {
  const usesTon = Boolean(operator()?.tonNetwork);
  const [treasury, withdrawals, revenue, takings, unknown, floats] = await Promise.all([
    usesTon && get<Treasury>("treasury"),
    usesTon && withdrawalList(visit),
    get<Revenue>("console/revenue"),
    get<Takings>("console/takings"),
    get<Listing<UnknownMessage>>("unknown_messages"),
    floatCards(visit),
  ]);
  return [
    heading("Treasury"),
    unknownMessages(unknown),
    columns(
      treasury ? walletCard(treasury, revenue) : card("TON", empty("TON is not set up.")),
      treasury !== false && treasury.usdt && usdtCard(treasury.usdt, revenue),
    ),
    withdrawals && card("Withdrawals", withdrawals),
    ...floats,
    card("Volume and revenue", takingsTable(takings)),
    card(
      "Adjustments",
      el(
        "p",
        {},
        "An adjustment books a real loss or surplus, once you know its cause. It changes the ledger and sends nothing.",
      ),
      row(actionButton(adjust), link("#/audit?actorRole=operator&action=ledger.adjusted", "Earlier adjustments")),
    ),
  ];
}
