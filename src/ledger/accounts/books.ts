import { sql } from "slonik";
import { HoldfastError } from "../../common/errors.ts";
import type { BookInput } from "../api/inputs.ts";
import { type BookView, bookView } from "../api/views.ts";
import { singletonAccounts } from "../service-accounts.ts";
import { type Session, selectRows } from "../write/session.ts";

const serviceBooks = new Set<string>([...singletonAccounts.values()].map((account) => account.book));

export function checkCallersBook(id: string): void {
  if (serviceBooks.has(id)) {
    throw new HoldfastError("BOOK_VIOLATION", `Book ${id} belongs to the service and can only be read`);
  }
}

export async function readBook(db: Session, id: string): Promise<BookView> {
  const [book] = await selectRows(db, bookView, sql.fragment`SELECT id, assets FROM ledger_books WHERE id = ${id}`);
  if (!book) throw new HoldfastError("NOT_FOUND", `Book ${id} does not exist. Create it first`);
  return book;
}

/** The id is the key: the same book again is no error. */
export async function createBook(db: Session, input: BookInput): Promise<BookView> {
  checkCallersBook(input.id);
  const assets = [...new Set(input.assets)];
  await db.query(sql.unsafe`
    INSERT INTO ledger_books (id, assets) VALUES (${input.id}, ${sql.array(assets, "text")}) ON CONFLICT DO NOTHING`);
  const book = await readBook(db, input.id);
  if (book.assets?.toSorted().join() === assets.toSorted().join()) return book;
  const allowed = book.assets?.join(", ") ?? "any asset";
  throw new HoldfastError("IDEMPOTENCY_CONFLICT", `Book ${book.id} exists and allows ${allowed}. Use a new id`);
}
