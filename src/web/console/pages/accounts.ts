import { serviceAccount } from "../../../ledger/service-accounts.ts";
import { showAmount } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get, withQuery } from "../api.ts";
import { learnDecimals } from "../assets.ts";
import { actionButton } from "../parts/dialog.ts";
import { reasonField } from "../parts/fields.ts";
import { filters } from "../parts/filters.ts";
import { pagedTable, type Visit } from "../parts/lists.ts";
import { badge, card, code, facts, heading, link, linkTo, muted, row, time } from "../parts/parts.ts";
import { inWords, shortened } from "../parts/words.ts";
import type { Account, AccountVersion as Version } from "../replies.ts";
import { entryColumns } from "./statements.ts";

const stateOf = ({ frozen, closed }: Version) => badge(closed ? "closed" : frozen ? "frozen" : "open");
const policyOf = ({ policy, floor }: Version) => `${inWords(policy)}${floor ? `, floor ${floor} units` : ""}`;
const metadataOf = ({ metadata }: Version) => Object.keys(metadata).length > 0 && code(JSON.stringify(metadata));

function balancesOf({ balances }: Account, part: "ledger" | "available"): Child {
  if (balances.length === 0) return muted("Never used");
  return el("span", {}, ...balances.map((balance) => el("div", {}, showAmount(balance[part], balance.asset))));
}

export async function accountsPage(visit: Visit): Promise<Child[]> {
  const { filter, chips } = filters(visit, {
    Frozen: { frozen: "true" },
    Platform: { prefix: "PLATFORM" },
    External: { prefix: "EXTERNAL" },
    Escrow: { prefix: "ESCROW:" },
    Unapplied: { prefix: "UNAPPLIED:" },
    Owners: { prefix: "OWNER_PENDING:" },
    Commissions: { prefix: "COMMISSION:" },
    Players: { prefix: "PLAYER_" },
    "Default book": { book: "default" },
  });
  await learnDecimals();
  return [
    heading("Accounts"),
    chips,
    await pagedTable<Account>(
      visit,
      { route: "accounts", filter, whenEmpty: "There is no such account." },
      {
        Account: ({ id }) => linkTo("account", id),
        State: stateOf,
        Book: ({ book }) => book,
        "#Balance": (account) => balancesOf(account, "ledger"),
        "#Available": (account) => balancesOf(account, "available"),
      },
    ),
  ];
}

function freezeSwitch({ id, frozen }: Account): Child {
  if (serviceAccount(id)?.policy !== "NoOverdraft") return null;
  return actionButton({
    label: frozen ? "Unfreeze" : "Freeze",
    about: frozen
      ? `Whatever waits for ${shortened(id)} carries on at once, payments out of it included.`
      : `Whatever needs ${shortened(id)} will wait. Money that has already moved is still booked.`,
    path: `accounts/${encodeURIComponent(id)}/${frozen ? "unfreeze" : "freeze"}`,
    fields: () => [reasonField()],
    movesMoney: false,
    done: `The account is ${frozen ? "no longer " : ""}frozen.`,
  });
}

export async function accountPage(visit: Visit): Promise<Child[]> {
  const route = `accounts/${encodeURIComponent(visit.id)}`;
  const newest = (part: string) => ({
    route: `${route}/${part}`,
    filter: { order: "newest" },
    cursorName: part,
    whenEmpty: "Nothing is booked here yet.",
  });
  await learnDecimals();
  const [account, entries, versions] = await Promise.all([
    get<Account>(route),
    pagedTable(visit, newest("entries"), entryColumns),
    pagedTable<Version>(visit, newest("history"), {
      Version: ({ version }) => `${version}`,
      "Since (UTC)": ({ updatedAt }) => time(updatedAt),
      State: stateOf,
      Policy: policyOf,
      "Flags and metadata": (version) =>
        (version.flags.length > 0 || metadataOf(version)) && row(version.flags.join(" "), metadataOf(version)),
    }),
  ]);
  const statement = account.balances.length > 0 && link(`#/statements/${encodeURIComponent(account.id)}`, "Statement");
  const trail = link(withQuery("#/audit", { subjectId: account.id }), "Who changed it");
  return [
    heading(shortened(account.id), stateOf(account), row(statement, trail, freezeSwitch(account))),
    card(
      "Account",
      facts({
        Id: code(account.id),
        Balance: balancesOf(account, "ledger"),
        Available: balancesOf(account, "available"),
        Book: account.book,
        Policy: policyOf(account),
        Metadata: metadataOf(account),
      }),
    ),
    card("Entries", entries),
    card("Versions", versions),
  ];
}
