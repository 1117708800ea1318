import type { FloatView, MovementView } from "../../../oversight/reports/views.ts";
import { parseTypedAmount, ugx } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get, type Listing } from "../api.ts";
import { type Action, actionButton } from "./dialog.ts";
import { choice, field, reasonField } from "./fields.ts";
import { pagedTable, table, type Visit } from "./lists.ts";
import { card, linkTo, muted, notice, quoted, row, time } from "./parts.ts";
import { providerNames, relative } from "./words.ts";

const kinds = { floatIn: "Float put in", revenueOut: "Revenue taken out" };

const record = (kind: MovementView["kind"]): Action => ({
  label: `Record ${kinds[kind].toLowerCase()}`,
  about: "Books what you have already done in the provider's portal. It sends nothing.",
  path: "floats/movements",
  fields: () => [
    choice("provider", "Provider", providerNames),
    field("amount", "Amount", { hint: "In UGX" }),
    reasonField(),
  ],
  body: (values) => ({ provider: values("provider"), kind, amount: `${parseTypedAmount(values("amount"), "UGX")}` }),
  movesMoney: true,
  done: "It is recorded.",
});

function balanceOf({ balance, lowSince }: FloatView): Child {
  if (balance === null) return muted("Unknown");
  return lowSince ? el("strong", { class: "alarming" }, `${ugx(balance)}, low`) : ugx(balance);
}

function figures(floats: FloatView[]): Child[] {
  const list = table(
    floats,
    {
      Provider: ({ provider }) => providerNames[provider],
      "#Float for payouts": balanceOf,
      "#Owed to its players": ({ owed }) => ugx(owed),
      "#Of that, winnings": ({ withdrawable }) => ugx(withdrawable),
      "#Collection wallet": ({ collectionBalance }) => (collectionBalance ? ugx(collectionBalance) : muted("None")),
      Read: ({ readAt }) => (readAt ? relative(readAt) : "Never"),
    },
    "No worker has asked a provider for its balance yet.",
  );
  return [list, ...floats.map(({ problem }) => problem && notice("warn", problem))];
}

const readFloats = async () => (await get<Listing<FloatView>>("floats")).items;

/** For the overview. */
export async function floatSummary(): Promise<Child> {
  const floats = await readFloats();
  return floats.length > 0 && card("Floats", ...figures(floats));
}

/** For the treasury's page. */
export async function floatCards(visit: Visit): Promise<Child[]> {
  const source = { route: "floats/movements", cursorName: "movements", whenEmpty: "Nothing has been recorded." };
  const [floats, movements] = await Promise.all([
    readFloats(),
    pagedTable<MovementView>(visit, source, {
      "Recorded (UTC)": ({ createdAt }) => time(createdAt),
      What: ({ kind }) => kinds[kind],
      Provider: ({ provider }) => providerNames[provider],
      Reason: ({ reason }) => quoted(reason),
      Transfer: ({ txRef }) => linkTo("transfer", txRef),
      "#Amount": ({ amount }) => ugx(amount),
    }),
  ]);
  return [
    card("Floats", ...figures(floats), row(actionButton(record("floatIn")), actionButton(record("revenueOut")))),
    card("Put in and taken out", movements),
  ];
}
