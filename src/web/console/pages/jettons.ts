import { HoldfastError } from "../../../common/errors.ts";
import { formatAmount } from "../../../common/money/format.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get } from "../api.ts";
import { address as onChain, recipient } from "../links/chain.ts";
import { type Action, actionButton } from "../parts/dialog.ts";
import { field, reasonField, type Values } from "../parts/fields.ts";
import { table, type Visit } from "../parts/lists.ts";
import { badge, card, heading, hrefOf, link, muted, notice, quoted, time } from "../parts/parts.ts";
import { shortened } from "../parts/words.ts";

type Holding = { master: string; symbol: string | null; decimals: number | null; amount: string };
type Return = Holding & Record<"address" | "status" | "createdAt", string> & Record<"memo" | "failure", string | null>;

/** It is never shown in the symbol that it claims, which could make it pass for USDT. */
const amountOf = ({ amount, decimals }: Holding) =>
  decimals === null ? `${amount} units` : formatAmount(BigInt(amount), "tokens", decimals);

const jettonColumns = {
  "Calls itself": ({ symbol }: Holding) => quoted(symbol) || muted("Nothing"),
  Master: ({ master }: Holding) => onChain(master),
  "#Amount": amountOf,
};

function orderOf(master: string, values: Values) {
  const [address, memo, amount] = [values("address"), values("memo"), values("amount")];
  if (!/^\d*$/.test(amount)) throw new HoldfastError("INVALID_INPUT", "Type the amount in digits alone.");
  return { master, ...(address && { address }), ...(memo && { memo }), ...(amount && { amount }) };
}

const sendBack = (dealId: string, { master, amount }: Holding): Action => ({
  label: "Send back",
  about: "The treasury pays the gas. It cannot be called back.",
  path: `deals/${dealId}/jettons/return`,
  fields: () => [
    field("address", "TON address (optional)", { hint: "Leave it empty for the sender's", optional: true }),
    field("memo", "Memo (optional)", { hint: "An exchange's address needs its memo", optional: true }),
    field("amount", "Amount in its smallest unit (optional)", { hint: `Empty for all ${amount}`, optional: true }),
    reasonField(),
  ],
  body: (values) => orderOf(master, values),
  movesMoney: true,
  done: "The return is queued.",
});

export async function jettonsPage({ id }: Visit): Promise<Child[]> {
  const { items, returns } = await get<{ items: Holding[]; returns: Return[] }>(
    `deals/${encodeURIComponent(id)}/jettons`,
  );
  const warning =
    "These are outside the ledger and pay for nothing. Anyone can make a jetton and give it any name, so go by its master.";
  return [
    heading(`Other jettons of deal ${shortened(id)}`, link(hrefOf({ kind: "deal", id }), "The deal")),
    notice("plain", el("p", {}, warning)),
    card(
      "In the wallet",
      table(items, { ...jettonColumns, Action: (holding) => actionButton(sendBack(id, holding)) }, "There are none."),
    ),
    card(
      "Sent back",
      table(
        returns,
        {
          "Ordered (UTC)": ({ createdAt }) => time(createdAt),
          Status: ({ status, failure }) => el("span", {}, badge(status), failure && ` ${failure}`),
          To: ({ address, memo }) => recipient(address, memo),
          ...jettonColumns,
        },
        "Nothing has been sent back.",
      ),
    ),
  ];
}
