import { neverAFormula } from "../../common/csv-text.ts";
import type { Statement } from "./replies.ts";

const HEADER =
  "tx_ref,created_at,account_id,asset,entry_type,debit_nano,credit_nano,balance_after_nano,description,reference_type,reference_id";

const text = (words?: string | null) => (words ? `"${neverAFormula(words).replaceAll('"', '""')}"` : "");

export type StatementOf = { account: string; asset: string; from?: string; to?: string };

/** The entries of all pages, in smallest units, between a row for the opening balance and one for the closing. */
export function statementCsv({ account, asset, from, to }: StatementOf, pages: Statement[]): string {
  const balanceRow = (name: string, time?: string, balance?: string) =>
    ["", time && new Date(time).toJSON(), text(account), text(asset), name, 0, 0, balance, "", "", ""].join();
  const entryRows = pages
    .flatMap((page) => page.items)
    .map(({ txRef, createdAt, type, debit = 0, credit = 0, balanceAfter, description, reference }) => {
      const about = [description, reference?.type, reference?.id].map(text);
      return [txRef, createdAt, text(account), text(asset), text(type), debit, credit, balanceAfter, ...about].join();
    });
  const opening = balanceRow("Opening balance", from, pages[0]?.opening);
  const closing = balanceRow("Closing balance", to, pages[0]?.closing);
  // Without the byte-order mark, Excel does not read the file as UTF-8.
  return `\ufeff${[HEADER, opening, ...entryRows, closing].join("\n")}\n`;
}
