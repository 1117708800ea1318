import { sql } from "slonik";
import { HoldfastError } from "../../common/errors.ts";
import { fingerprintOf } from "../../common/json.ts";
import { jsonb } from "../../db/json.ts";
import type { AccountChange, AccountInput } from "../api/inputs.ts";
import type { AccountView } from "../api/views.ts";
import { accountFlags, floorOf } from "../rules/policies.ts";
import { checkOwnership } from "../rules/prepare.ts";
import { type Stale, untilWritten } from "../write/retries.ts";
import { type Session, selectRows } from "../write/session.ts";
import { lockAccount } from "../write/store.ts";
import { checkCallersBook, readBook } from "./books.ts";
import { accountColumns, accountRow, listVersions, readAccount, readAccountWithBalances } from "./reads.ts";

/** What a version can change. */
type Terms = Pick<AccountView, "policy" | "floor" | "flags" | "userData" | "metadata" | "frozen" | "closed">;
type Current = Awaited<ReturnType<typeof readAccountWithBalances>>;

const blankTerms: Terms = {
  policy: "NoOverdraft",
  floor: null,
  flags: [],
  userData: { u128: null, u64: null, u32: null },
  metadata: {},
  frozen: false,
  closed: false,
};

const termColumns = sql.fragment`
  policy, floor_nano, flags, user_data_u128, user_data_u64, user_data_u32, metadata, frozen, closed`;

function storedTerms({ policy, floor, flags, userData, metadata, frozen, closed }: Terms) {
  const bits = accountFlags.reduce((all, flag, bit) => (flags.includes(flag) ? all | (1 << bit) : all), 0);
  return { policy, floor, bits, ...userData, metadata, frozen, closed };
}

function termValues(terms: Terms) {
  const { policy, floor, bits, u128, u64, u32, metadata, frozen, closed } = storedTerms(terms);
  return sql.fragment`
    ${policy}, ${floor}::bigint, ${bits}::smallint, ${u128}::numeric, ${u64}::numeric, ${u32}::bigint,
    nullif(${jsonb(metadata)}, '{}'), ${frozen}::boolean, ${closed}::boolean`;
}

function isSame(a: Terms, b: Terms): boolean {
  return fingerprintOf(storedTerms(a)) === fingerprintOf(storedTerms(b));
}

/** Each field that the change names is replaced whole. */
function withChange(terms: Terms, change: AccountChange): Terms {
  const { policy = terms.policy, flags = terms.flags, metadata = terms.metadata } = change;
  const isCapped = policy === "CappedOverdraft";
  const floor = change.floor ?? (isCapped ? terms.floor : null);
  if (isCapped !== (floor !== null)) {
    const problem = isCapped ? "is required for CappedOverdraft" : `is only for CappedOverdraft, not ${policy}`;
    throw new HoldfastError("INVALID_INPUT", `floor: ${problem}`);
  }
  const { u128 = null, u64 = null, u32 = null } = change.userData ?? terms.userData;
  return { ...terms, policy, floor, flags, metadata, userData: { u128, u64, u32 } };
}

/** The id is the key: a repeat is compared with the first version, and returns the account as it is now. */
export async function createAccount(db: Session, input: AccountInput): Promise<AccountView> {
  const { id, book = "default" } = input;
  checkOwnership("caller", id);
  checkCallersBook(book);
  const terms = withChange(blankTerms, input);
  const [created] = await selectRows(
    db,
    accountRow,
    sql.fragment`
    INSERT INTO ledger_accounts AS a (id, book_id, ${termColumns})
    SELECT ${id}, id, ${termValues(terms)} FROM ledger_books WHERE id = ${book}
    ON CONFLICT (id) DO NOTHING RETURNING ${accountColumns}`,
  );
  if (created) return created;
  await readBook(db, book);
  const [first] = (await listVersions(db, id, { limit: 1, order: "oldest" })).items;
  if (first?.book === book && isSame(first, terms)) return readAccount(db, id);
  throw new HoldfastError(
    "IDEMPOTENCY_CONFLICT",
    `Account ${id} was created with other content. Change it, or use a new id`,
  );
}

/** Whether the new terms hold only for some balances, so that every balance must be seen. */
function narrowsBalances(current: Terms, terms: Terms): boolean {
  const [before, after] = [floorOf(current), floorOf(terms)];
  return terms.closed || (after !== null && (before === null || after > before));
}

async function tryChange(tx: Session, id: string, next: (current: Current) => Terms): Promise<AccountView | Stale> {
  const { lockedIn, readsSnapshot } = (await lockAccount(tx, id)).reading;
  const current = await readAccountWithBalances(tx, id);
  if (current.closed) throw new HoldfastError("ACCOUNT_CLOSED", `Account ${id} is closed`);
  const terms = next(current);
  if (isSame(current, terms)) return readAccount(tx, id);
  if (readsSnapshot && narrowsBalances(current, terms)) {
    throw new HoldfastError(
      "INVALID_STATE",
      "Closing an account or raising its floor needs a READ COMMITTED transaction: any other could miss a new balance",
    );
  }
  const balances = current.balances.map(({ asset, ledger, available }) => ({ asset, ledger, available }));
  const [changed] = await selectRows(
    tx,
    accountRow,
    sql.fragment`
    UPDATE ledger_accounts a SET (${termColumns}) = (${termValues(terms)})
    WHERE id = ${id} AND (SELECT ledger_account_is_unchanged(${lockedIn}, ${id}, ${current.snapshot}, ${jsonb(balances)}))
    RETURNING ${accountColumns}`,
  );
  return changed ?? { staleIn: lockedIn };
}

/** Appends the version that `next` makes from the current one, unless they are the same. */
export function changeAccount(tx: Session, id: string, next: (current: Current) => Terms): Promise<AccountView> {
  checkOwnership("caller", id);
  return untilWritten(() => tryChange(tx, id, next));
}

export function updated(current: Current, change: AccountChange): Terms {
  const terms = withChange(current, change);
  const floor = floorOf(terms);
  const broken = current.balances.find(({ available }) => floor !== null && available < floor);
  if (!broken) return terms;
  throw new HoldfastError(
    "INSUFFICIENT_FUNDS",
    `Account ${current.id} has ${broken.available} available in ${broken.asset}, below the new floor of ${floor}`,
  );
}

export function frozen(current: Current): Terms {
  return { ...current, frozen: true };
}

export function unfrozen(current: Current): Terms {
  if (!current.frozen) throw new HoldfastError("INVALID_STATE", `Account ${current.id} is not frozen`);
  return { ...current, frozen: false };
}

export function closed(current: Current): Terms {
  const left = current.balances.find(({ ledger, available }) => ledger !== 0n || available !== 0n);
  if (!left) return { ...current, closed: true };
  throw new HoldfastError(
    "ACCOUNT_NOT_EMPTY",
    `Account ${current.id} has a balance of ${left.ledger} and ${left.ledger - left.available} on hold in ${left.asset}. ` +
      "Both must be zero before it is closed",
  );
}
