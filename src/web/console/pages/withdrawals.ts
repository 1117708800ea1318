import { showAmount } from "../../shared/amounts.ts";
import { type Child, el } from "../../shared/dom.ts";
import { get, withQuery } from "../api.ts";
import { recipient, transaction } from "../links/chain.ts";
import { pagedTable, type Visit } from "../parts/lists.ts";
import { badge, card, code, facts, heading, link, linkTo, time, timeAndAge } from "../parts/parts.ts";
import { shortened } from "../parts/words.ts";

type Withdrawal = Record<"id" | "address" | "asset" | "amount" | "status" | "createdAt", string> &
  Record<"memo" | "failure" | "waitingFor" | "txHash", string | null>;

const statusOf = ({ status, waitingFor }: Withdrawal) => badge(waitingFor === "approval" ? "awaitingApproval" : status);

export function withdrawalList(visit: Visit): Promise<HTMLElement> {
  return pagedTable<Withdrawal>(
    visit,
    { route: "treasury/withdrawals", whenEmpty: "Nothing has been withdrawn." },
    {
      Withdrawal: ({ id }) => linkTo("withdrawal", id),
      "Asked (UTC)": ({ createdAt }) => time(createdAt),
      Status: (withdrawal) => el("span", {}, statusOf(withdrawal), withdrawal.failure && ` ${withdrawal.failure}`),
      To: ({ address, memo }) => recipient(address, memo),
      "#Amount": ({ asset, amount }) => showAmount(amount, asset),
    },
  );
}

export async function withdrawalPage({ id }: Visit): Promise<Child[]> {
  const withdrawal = await get<Withdrawal>(`treasury/withdrawals/${encodeURIComponent(id)}`);
  const trail = link(withQuery("#/audit", { subjectId: withdrawal.id }), "Who asked for it");
  return [
    heading(`Treasury withdrawal ${shortened(withdrawal.id)}`, statusOf(withdrawal), trail),
    card(
      "Withdrawal",
      facts({
        Id: code(withdrawal.id),
        Amount: el("strong", {}, showAmount(withdrawal.amount, withdrawal.asset)),
        To: recipient(withdrawal.address, withdrawal.memo),
        Hash: withdrawal.txHash && transaction(withdrawal.txHash),
        Failure: withdrawal.failure,
        Asked: timeAndAge(withdrawal.createdAt),
      }),
    ),
  ];
}
