/** What the page reads of the admin routes' replies. The server's own types for these need Node. */

type Subject = { type: string; id: string };

export type Report = {
  id: string;
  ok: boolean;
  startedAt: string;
  finishedAt: string;
  checks: { check: string; complete: boolean; findingCount: number; figures: Record<string, string> }[];
  findings: { check: string; rule: string; subject: Subject; message: string; pauses: boolean }[];
};

export type AccountVersion = {
  id: string;
  book: string;
  policy: string;
  floor: string | null;
  flags: string[];
  metadata: object;
  version: number;
  frozen: boolean;
  closed: boolean;
  updatedAt: string;
};

export type Account = AccountVersion & { balances: { asset: string; ledger: string; available: string }[] };

type Side = { account: string; asset: string; debit?: string; credit?: string };
type Booking = {
  txRef: string;
  type: string;
  description: string | null;
  reference: Subject | null;
  createdAt: string;
};

export type StatementLine = Booking & Side & { balanceAfter: string };
export type Statement = { opening: string; closing: string; items: StatementLine[]; nextCursor: string | null };
export type LedgerTransfer = Booking & { key: string; reverses: string | null; entries: Side[] };
