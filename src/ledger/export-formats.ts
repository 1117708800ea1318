import { stringify } from "csv-stringify/sync";
import type { TransferView } from "./views.ts";

export type ExportFormat = { header: string; render(transfers: readonly TransferView[]): string };

function percentEncoded(text: string): string {
  return [...Buffer.from(text)].map((byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`).join("");
}

// hledger gives a meaning to brackets, `;`, `*`, `!`, runs of spaces and empty parts of a name. What is not known to be
// harmless is encoded, `%` too, so no two accounts can end up with one name.
const unsafeInAccount = /[^\p{L}\p{N}_.@/+: -]|^[ :]|[ :]$|(?<=[ :])[ :]/gu;

export function hledgerAccount(id: string): string {
  return id.replace(unsafeInAccount, percentEncoded);
}

/** A line break would start a posting, and a semicolon a comment. */
function hledgerText(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029;]/gu, percentEncoded);
}

function hledgerTransaction({ txRef, type, description, entries, createdAt }: TransferView): string {
  const time = createdAt.toISOString();
  // After the code, nothing can be taken for a status mark or a code.
  const title = `${time.slice(0, 10)} (${txRef}) ${hledgerText(description ? `${type} | ${description}` : type)}`;
  const postings = entries.map(({ account, asset, debit = 0n, credit = 0n }) => {
    const commodity = /\d/.test(asset) ? `"${asset}"` : asset;
    return `    ${hledgerAccount(account)}  ${credit - debit} ${commodity}\n`;
  });
  return `\n${title}  ; time:${time}\n${postings.join("")}`;
}

const csvColumns = [
  "tx_ref",
  "created_at",
  "account_id",
  "asset",
  "entry_type",
  "debit_nano",
  "credit_nano",
  "description",
  "idempotency_key",
  "reference_type",
  "reference_id",
  "reverses",
];

/** A spreadsheet may trim a cell before it looks for a formula, which the library's own escaping does not allow for. */
function neverAFormula(text: string): string {
  return /^[\s\p{C}]*[=+\-@＝＋－＠]|^['\t\r\n]/u.test(text) ? `'${text}` : text;
}

function csvRows({ txRef, createdAt, type, description, key, reference, reverses, entries }: TransferView) {
  const shared = [description, key, reference?.type, reference?.id, reverses];
  return entries.map((entry) => {
    const { account, asset, debit = 0n, credit = 0n } = entry;
    return [txRef, createdAt.toISOString(), account, asset, entry.type ?? type, debit, credit, ...shared];
  });
}

export const exportFormats = {
  hledger: {
    header: "; Amounts are in each asset's smallest unit (nanoTON for TON). A credit is positive, a debit negative.\n",
    render: (transfers) => transfers.map(hledgerTransaction).join(""),
  },
  csv: {
    header: stringify([csvColumns]),
    render: (transfers) =>
      stringify(transfers.flatMap(csvRows), { quoted_match: /[;\t\r\n]/, cast: { string: neverAFormula } }),
  },
} satisfies Record<string, ExportFormat>;
