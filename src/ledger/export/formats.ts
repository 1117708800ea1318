import { stringify } from "csv-stringify/sync";
import { neverAFormula } from "../../common/csv-text.ts";
import { decimalFigure } from "../../common/money/format.ts";
import type { TransferView } from "../api/views.ts";

/** Of each declared asset. */
type Decimals = ReadonlyMap<string, number>;

export type ExportFormat = {
  header(decimals: Decimals): string;
  render(transfers: readonly TransferView[], decimals: Decimals): string;
};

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

const commodityOf = (asset: string) => (/\d/.test(asset) ? `"${asset}"` : asset);

/** An undeclared asset has a name of its own, so its units are never added to the figures of a later journal. */
function hledgerAmount(amount: bigint, asset: string, decimals: number | undefined): string {
  return decimals === undefined
    ? `${amount} "${asset} units"`
    : `${decimalFigure(amount, decimals)} ${commodityOf(asset)}`;
}

function hledgerHeader(decimals: Decimals): string {
  // The sample amount says that the point is the decimal mark, so that 1.000 is never read as a thousand.
  const directives = [...decimals].map(
    ([asset, places]) => `commodity 1.${"0".repeat(places)} ${commodityOf(asset)}\n`,
  );
  return `; A credit is positive, a debit negative. "X units" are the smallest units of an undeclared asset X.\n${directives.join("")}`;
}

function hledgerTransaction(
  { txRef, type, description, entries, createdAt }: TransferView,
  decimals: Decimals,
): string {
  const time = createdAt.toISOString();
  // After the code, nothing can be taken for a status mark or a code.
  const title = `${time.slice(0, 10)} (${txRef}) ${hledgerText(description ? `${type} | ${description}` : type)}`;
  const postings = entries.map(
    ({ account, asset, debit = 0n, credit = 0n }) =>
      `    ${hledgerAccount(account)}  ${hledgerAmount(credit - debit, asset, decimals.get(asset))}\n`,
  );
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

function csvRows({ txRef, createdAt, type, description, key, reference, reverses, entries }: TransferView) {
  const shared = [description, key, reference?.type, reference?.id, reverses];
  return entries.map((entry) => {
    const { account, asset, debit = 0n, credit = 0n } = entry;
    return [txRef, createdAt.toISOString(), account, asset, entry.type ?? type, debit, credit, ...shared];
  });
}

export const exportFormats = {
  hledger: {
    header: hledgerHeader,
    render: (transfers, decimals) => transfers.map((transfer) => hledgerTransaction(transfer, decimals)).join(""),
  },
  csv: {
    header: () => stringify([csvColumns]),
    render: (transfers) =>
      stringify(transfers.flatMap(csvRows), { quoted_match: /[;\t\r\n]/, cast: { string: neverAFormula } }),
  },
} satisfies Record<string, ExportFormat>;
