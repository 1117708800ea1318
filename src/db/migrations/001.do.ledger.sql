CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE '% on % is refused: its rows are kept for ever', TG_OP, TG_TABLE_NAME USING ERRCODE = 'restrict_violation';
END $$;

-- Books and accounts

CREATE TABLE ledger_books (
  id text COLLATE "C" PRIMARY KEY,
  assets text[], -- NULL allows any asset.
  created_at timestamptz(3) NOT NULL DEFAULT now()
);

-- The current version of each account. Its row lock guards the account's balances and holds.
CREATE TABLE ledger_accounts (
  id text COLLATE "C" PRIMARY KEY,
  number bigint NOT NULL GENERATED ALWAYS AS IDENTITY UNIQUE,
  book_id text COLLATE "C" NOT NULL REFERENCES ledger_books,
  version integer NOT NULL,
  snapshot bytea NOT NULL,
  policy text NOT NULL
    CHECK (policy IN ('NoOverdraft', 'CappedOverdraft', 'UncappedOverdraft', 'SystemAccount', 'ExternalAccount')),
  floor_nano bigint CHECK (floor_nano < 0),
  flags smallint NOT NULL DEFAULT 0 CHECK (flags BETWEEN 0 AND 255), -- Bit n is USER_n.
  user_data_u128 numeric(39) CHECK (user_data_u128 BETWEEN 0 AND 340282366920938463463374607431768211455),
  user_data_u64 numeric(20) CHECK (user_data_u64 BETWEEN 0 AND 18446744073709551615),
  user_data_u32 bigint CHECK (user_data_u32 BETWEEN 0 AND 4294967295),
  metadata jsonb,
  frozen boolean NOT NULL DEFAULT false,
  closed boolean NOT NULL DEFAULT false,
  created_at timestamptz(3) NOT NULL DEFAULT now(),
  updated_at timestamptz(3) NOT NULL,
  CHECK ((policy = 'CappedOverdraft') = (floor_nano IS NOT NULL))
);
CREATE INDEX ON ledger_accounts (book_id, id);
CREATE INDEX ON ledger_accounts (id) WHERE frozen;
CREATE INDEX ON ledger_accounts USING gin (metadata jsonb_path_ops) WHERE metadata IS NOT NULL;

CREATE TABLE ledger_account_versions (LIKE ledger_accounts, PRIMARY KEY (id, version));

-- The hash of a row of either table.
CREATE FUNCTION ledger_snapshot(a anyelement) RETURNS bytea LANGUAGE sql STABLE AS $$
  SELECT sha256(convert_to(jsonb_build_array(a.id, a.number, a.book_id, a.version, a.policy, a.floor_nano, a.flags,
    a.user_data_u128, a.user_data_u64, a.user_data_u32, a.metadata, a.frozen, a.closed)::text, 'UTF8'))
$$;

CREATE FUNCTION ledger_stamp_version() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF TG_OP = 'UPDATE' AND (OLD.closed OR (NEW.id, NEW.number, NEW.book_id) <> (OLD.id, OLD.number, OLD.book_id)) THEN
    RAISE 'An account keeps its id, number and book, and a closed one never changes' USING ERRCODE = 'restrict_violation';
  END IF;
  NEW.version := coalesce(OLD.version, 0) + 1;
  NEW.updated_at := clock_timestamp();
  NEW.snapshot := ledger_snapshot(NEW);
  RETURN NEW;
END $$;
CREATE TRIGGER stamp_version BEFORE INSERT OR UPDATE ON ledger_accounts
  FOR EACH ROW EXECUTE FUNCTION ledger_stamp_version();

CREATE FUNCTION ledger_append_version() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO ledger_account_versions SELECT NEW.*;
  RETURN NULL;
END $$;
CREATE TRIGGER append_version AFTER INSERT OR UPDATE ON ledger_accounts
  FOR EACH ROW EXECUTE FUNCTION ledger_append_version();

-- Transfers and their entries. Wide columns come first, so that no byte is lost to alignment.

CREATE TABLE ledger_transfers (
  id bigint PRIMARY KEY, -- Drawn under the accounts' locks, so it rises within each account.
  created_at timestamptz(3) NOT NULL,
  tx_ref uuid NOT NULL UNIQUE, -- A hash of origin and key, so this one index also keeps keys unique.
  entry_count smallint NOT NULL CHECK (entry_count BETWEEN 2 AND 1000),
  by_service boolean NOT NULL,
  fingerprint bytea NOT NULL,
  key text NOT NULL,
  type text NOT NULL,
  description text,
  metadata jsonb,
  conditions jsonb, -- Pins and guards, each with the version of its account.
  reverses uuid,
  reference_type text,
  reference_id text,
  deal_id uuid GENERATED ALWAYS AS (CASE WHEN reference_type = 'deal' THEN reference_id::uuid END) STORED
);
CREATE SEQUENCE ledger_transfer_ids OWNED BY ledger_transfers.id;
CREATE UNIQUE INDEX ON ledger_transfers (reverses) WHERE reverses IS NOT NULL;
CREATE INDEX ON ledger_transfers (reference_id) WHERE reference_id IS NOT NULL;
CREATE INDEX ON ledger_transfers (deal_id) WHERE deal_id IS NOT NULL;
CREATE INDEX ON ledger_transfers USING gin (metadata jsonb_path_ops) WHERE metadata IS NOT NULL;

-- The entries as stored. The view ledger_entries adds what they share with their transfer.
CREATE TABLE ledger_postings (
  transfer_id bigint NOT NULL,
  created_at timestamptz(3) NOT NULL, -- Never falls within one account and asset.
  amount_nano bigint NOT NULL CHECK (amount_nano <> 0), -- A credit is positive, a debit negative.
  balance_after_nano bigint NOT NULL, -- After the whole transfer. It makes a past balance one look-up.
  account_version integer NOT NULL,
  position smallint NOT NULL CHECK (position >= 0),
  account_id text COLLATE "C" NOT NULL,
  asset text COLLATE "C" NOT NULL,
  type text, -- NULL where it is the transfer's.
  hold_id uuid,
  PRIMARY KEY (transfer_id, position, created_at)
) PARTITION BY RANGE (created_at);
CREATE INDEX ON ledger_postings (account_id, asset, created_at, transfer_id);

CREATE FUNCTION ledger_entry_id(transfer_id bigint, place bigint) RETURNS bigint
  LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN transfer_id * 1000 + place;

-- One statement must bring all entries of a transfer. With the primary key, that also keeps any from being added later.
CREATE FUNCTION ledger_check_postings() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
DECLARE broken bigint;
BEGIN
  SELECT transfer_id INTO broken
  FROM (SELECT transfer_id, created_at, sum(amount_nano) AS net, count(*) AS entries, max(position) AS last
        FROM added GROUP BY transfer_id, created_at, asset) AS by_asset
  GROUP BY transfer_id, created_at
  HAVING bool_or(net <> 0) OR max(last) + 1 <> sum(entries) OR sum(entries) IS DISTINCT FROM
    (SELECT entry_count FROM ledger_transfers t WHERE t.id = by_asset.transfer_id AND t.created_at = by_asset.created_at);
  IF FOUND THEN
    RAISE 'The entries of transfer % are unbalanced or incomplete', broken USING ERRCODE = 'check_violation';
  END IF;
  RETURN NULL;
END $$;

-- A statement trigger fires only for the table that the statement names, so each partition needs its own.
CREATE PROCEDURE ledger_protect_postings(target regclass) LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format('CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON %s
    EXECUTE FUNCTION refuse_change()', target);
  EXECUTE format('CREATE TRIGGER balanced AFTER INSERT ON %s REFERENCING NEW TABLE AS added
    EXECUTE FUNCTION ledger_check_postings()', target);
END $$;
CALL ledger_protect_postings('ledger_postings');

-- Attaching blocks no reader or writer, as long as there is no default partition.
-- It runs as the tables' owner, so that a role that may only write rows still gets its partition.
CREATE FUNCTION ledger_ensure_partition(moment timestamptz) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET timezone = 'UTC' AS $$
DECLARE
  month timestamptz := date_trunc('month', moment);
  partition text := 'ledger_postings_' || to_char(month, 'YYYY_MM');
BEGIN
  IF to_regclass(partition) IS NOT NULL THEN RETURN false; END IF;
  LOCK TABLE ONLY ledger_postings IN SHARE UPDATE EXCLUSIVE MODE;
  IF to_regclass(partition) IS NOT NULL THEN RETURN false; END IF;
  EXECUTE format('CREATE TABLE %I (LIKE ledger_postings INCLUDING CONSTRAINTS)', partition);
  CALL ledger_protect_postings(partition::regclass);
  EXECUTE format('ALTER TABLE ledger_postings ATTACH PARTITION %I FOR VALUES FROM (%L) TO (%L)',
    partition, month, month + interval '1 month');
  RETURN true;
END $$;
DO $$ BEGIN
  EXECUTE format('ALTER FUNCTION ledger_ensure_partition SET search_path = %I, pg_temp', current_schema());
END $$;
SELECT ledger_ensure_partition(now() + make_interval(months => ahead)) FROM generate_series(0, 3) AS ahead;

-- Transfers that have no place in the feed yet, a row for each write. A row shows only once it has committed, so whoever
-- drains this in order skips no late commit, waits for no rollback and needs no transaction id, which a restore would lose.
CREATE TABLE ledger_feed_queue (first_transfer_id bigint PRIMARY KEY, transfer_ids bigint[] NOT NULL);

-- Positions count from 1 with no gap. by_service says whose money a transfer moved, even once the transfer is gone.
CREATE TABLE ledger_feed (position bigint PRIMARY KEY, transfer_id bigint NOT NULL UNIQUE, by_service boolean NOT NULL);

-- Gives the oldest waiting writes their positions, until about `wanted` transfers have one. Returns how many got one.
CREATE FUNCTION ledger_advance_feed(wanted int) RETURNS int LANGUAGE plpgsql SET jit = off SET enable_seqscan = off AS $$
DECLARE placed int;
BEGIN
  IF (SELECT min(first_transfer_id) FROM ledger_feed_queue) IS NULL THEN RETURN 0; END IF;
  PERFORM pg_advisory_xact_lock(hashtext('holdfast.ledger_feed'));
  WITH oldest AS (
    SELECT first_transfer_id, sum(cardinality(transfer_ids)) OVER (ORDER BY first_transfer_id) - cardinality(transfer_ids) AS ahead
    FROM (SELECT * FROM ledger_feed_queue ORDER BY first_transfer_id LIMIT wanted) AS waiting),
  taken AS (
    DELETE FROM ledger_feed_queue WHERE first_transfer_id = ANY (ARRAY(SELECT first_transfer_id FROM oldest WHERE ahead < wanted))
    RETURNING transfer_ids)
  INSERT INTO ledger_feed
  SELECT (SELECT coalesce(max(position), 0) FROM ledger_feed) + row_number() OVER (ORDER BY queued), queued,
    coalesce((SELECT by_service FROM ledger_transfers WHERE id = queued), true)
  FROM taken, unnest(transfer_ids) AS queued;
  GET DIAGNOSTICS placed = ROW_COUNT;
  RETURN placed;
END $$;

-- The hash chain over the feed; src/ledger/seal-links.ts says what each link covers.
CREATE TABLE ledger_seals (position bigint PRIMARY KEY, hash bytea NOT NULL);

-- Holds and balances

CREATE TABLE ledger_holds (
  id uuid PRIMARY KEY, -- A hash of origin and key.
  amount_nano bigint NOT NULL CHECK (amount_nano > 0),
  captured_nano bigint NOT NULL CHECK (captured_nano BETWEEN 0 AND amount_nano),
  created_at timestamptz(3) NOT NULL,
  expires_at timestamptz(3),
  ended_at timestamptz(3),
  account_id text COLLATE "C" NOT NULL REFERENCES ledger_accounts,
  asset text COLLATE "C" NOT NULL,
  -- An open hold past its expiry reserves nothing. The next write on its account marks it.
  status text NOT NULL CHECK (status IN ('open', 'captured', 'released', 'expired')),
  key text NOT NULL,
  number bigint NOT NULL GENERATED ALWAYS AS IDENTITY UNIQUE, -- The order of lists.
  CHECK ((status = 'open') = (ended_at IS NULL) AND (status = 'captured') = (captured_nano > 0))
);
CREATE INDEX ON ledger_holds (account_id, number);
CREATE INDEX ON ledger_holds (account_id, ended_at); -- Those that were open at a past time.
CREATE INDEX ON ledger_holds (account_id, expires_at) WHERE status = 'open';
CREATE TRIGGER ends_once BEFORE UPDATE ON ledger_holds
  FOR EACH ROW WHEN (OLD.status <> 'open' OR NEW.status = 'open') EXECUTE FUNCTION refuse_change();

CREATE TABLE account_balances (
  account_id text COLLATE "C" NOT NULL REFERENCES ledger_accounts,
  asset text COLLATE "C" NOT NULL,
  balance_nano bigint NOT NULL,
  held_nano bigint NOT NULL, -- The sum of the holds whose status is open.
  last_entry_id bigint,
  updated_at timestamptz(3) NOT NULL,
  PRIMARY KEY (account_id, asset)
) WITH (fillfactor = 70);

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger_transfers EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger_account_versions EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger_feed EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger_seals EXECUTE FUNCTION refuse_change();
CREATE TRIGGER kept BEFORE DELETE OR TRUNCATE ON ledger_accounts EXECUTE FUNCTION refuse_change();
CREATE TRIGGER kept BEFORE DELETE OR TRUNCATE ON ledger_holds EXECUTE FUNCTION refuse_change();

-- A connection that is in no transaction, or whose owner has ended it meanwhile, no longer has the locks that it took.
CREATE FUNCTION ledger_still_locked(locked_in xid8) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  IF locked_in = pg_current_xact_id() THEN RETURN true; END IF;
  RAISE 'The ledger needs an open transaction: send BEGIN first, and await each call before COMMIT' USING ERRCODE = 'HF001';
END $$;

-- The two halves of the write path, one round trip each; src/ledger/store.ts calls them. Their plans are made once for
-- each connection, perhaps while the tables are empty, so the settings leave the planner nothing but index look-ups.

-- Locks the accounts in one order, and only then reads what the rules need: each statement here sees the latest commits.
CREATE FUNCTION ledger_lock(account_ids text[], balance_account_ids text[], balance_assets text[], tx_refs uuid[], hold_ids uuid[])
RETURNS json LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
DECLARE accounts json; holds json; moment timestamptz;
BEGIN
  IF current_setting('transaction_isolation') <> 'read committed' THEN
    RAISE 'The ledger needs a READ COMMITTED transaction: any other would read balances from before its locks'
      USING ERRCODE = 'HF001';
  END IF;
  IF hold_ids <> '{}' THEN
    account_ids := account_ids || ARRAY(SELECT account_id FROM ledger_holds WHERE id = ANY (hold_ids));
  END IF;
  SELECT array_agg(a.id), json_agg(json_build_object(
    'id', a.id, 'book', a.book_id, 'assets', (SELECT assets FROM ledger_books WHERE id = a.book_id), 'version', a.version,
    'snapshot', encode(a.snapshot, 'hex'), 'policy', a.policy, 'floor', a.floor_nano::text, 'frozen', a.frozen, 'closed', a.closed))
  INTO account_ids, accounts
  FROM (SELECT * FROM ledger_accounts WHERE id = ANY (account_ids) ORDER BY id FOR NO KEY UPDATE) AS a;

  moment := date_trunc('milliseconds', clock_timestamp());
  IF EXISTS (SELECT FROM ledger_holds WHERE account_id = ANY (account_ids) AND status = 'open' AND expires_at <= moment) THEN
    WITH expired AS (
      UPDATE ledger_holds SET status = 'expired', ended_at = expires_at
      WHERE account_id = ANY (account_ids) AND status = 'open' AND expires_at <= moment
      RETURNING account_id, asset, amount_nano)
    UPDATE account_balances b SET held_nano = held_nano - e.freed, updated_at = greatest(updated_at, moment)
    FROM (SELECT account_id, asset, sum(amount_nano) AS freed FROM expired GROUP BY account_id, asset) AS e
    WHERE b.account_id = ANY (account_ids) AND (b.account_id, b.asset) = (e.account_id, e.asset);
  END IF;
  IF hold_ids <> '{}' THEN
    SELECT balance_account_ids || array_agg(account_id), balance_assets || array_agg(asset), json_agg(json_build_object(
      'id', id, 'key', key, 'account', account_id, 'asset', asset, 'amount', amount_nano::text, 'status', status,
      'captured', captured_nano::text, 'createdAt', created_at, 'expiresAt', expires_at, 'endedAt', ended_at))
    INTO balance_account_ids, balance_assets, holds FROM ledger_holds WHERE id = ANY (hold_ids);
  END IF;

  RETURN json_build_object('now', moment, 'lockedIn', pg_current_xact_id()::text, 'accounts', accounts, 'holds', holds,
    'balances', (
      SELECT json_agg(json_build_object('account', b.account_id, 'asset', b.asset, 'ledger', b.balance_nano::text,
        'held', b.held_nano::text, 'updatedAt', b.updated_at))
      FROM unnest(balance_account_ids, balance_assets) AS wanted (account_id, asset), LATERAL (
        SELECT * FROM account_balances WHERE account_id = wanted.account_id AND asset = wanted.asset LIMIT 1) AS b),
    'transfers', (
      SELECT json_agg(json_build_object('txRef', t.tx_ref, 'fingerprint', encode(t.fingerprint, 'hex'),
        'createdAt', t.created_at, 'reversed', EXISTS (SELECT FROM ledger_transfers r WHERE r.reverses = t.tx_ref OFFSET 0)))
      FROM ledger_transfers t WHERE t.tx_ref = ANY (tx_refs)));
END $$;

-- A unique violation means that a transaction on other accounts took one of the keys since ledger_lock. Keys are
-- inserted in one order, so two such transactions cannot deadlock. Rows name a transfer by its place in the list.
CREATE FUNCTION ledger_write(locked_in xid8, moment timestamptz, by_service boolean, transfers json, postings json,
  balances json, placed jsonb, ended jsonb)
RETURNS void LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
DECLARE
  ids bigint[] := ARRAY(SELECT nextval('ledger_transfer_ids') FROM generate_series(1, json_array_length(transfers)));
BEGIN
  PERFORM ledger_still_locked(locked_in);
  IF ids <> '{}' THEN
    PERFORM ledger_ensure_partition(moment);
    INSERT INTO ledger_transfers (id, created_at, tx_ref, entry_count, by_service, fingerprint, key, type, description,
      metadata, conditions, reverses, reference_type, reference_id)
    SELECT ids[place + 1], moment, "txRef", "entryCount", by_service, decode(fingerprint, 'hex'), key, type, description,
      metadata, conditions, reverses, reference ->> 'type', reference ->> 'id'
    FROM json_to_recordset(transfers) AS (place int, "txRef" uuid, "entryCount" smallint, fingerprint text, key text,
      type text, description text, metadata jsonb, conditions jsonb, reverses uuid, reference jsonb)
    ORDER BY "txRef";
    INSERT INTO ledger_postings
    SELECT ids[transfer + 1], moment, amount, "balanceAfter", version, place, account, asset, type, hold
    FROM json_to_recordset(postings) AS (transfer int, place smallint, amount bigint, "balanceAfter" bigint, version int,
      account text, asset text, type text, hold uuid);
    INSERT INTO ledger_feed_queue VALUES (ids[1], ids);
  END IF;
  IF placed <> '[]' THEN
    INSERT INTO ledger_holds
    SELECT id, amount, captured, moment, "expiresAt", "endedAt", account, asset, status, key
    FROM jsonb_to_recordset(placed) AS (id uuid, amount bigint, captured bigint, "expiresAt" timestamptz,
      "endedAt" timestamptz, account text, asset text, status text, key text)
    ORDER BY id;
  END IF;
  IF ended <> '[]' THEN
    UPDATE ledger_holds h SET status = e.status, captured_nano = e.captured, ended_at = moment
    FROM jsonb_to_recordset(ended) AS e (id uuid, status text, captured bigint)
    WHERE h.id = e.id;
  END IF;
  INSERT INTO account_balances AS b
  SELECT account, asset, ledger, held, ledger_entry_id(ids["lastTransfer" + 1], "lastPlace"), moment
  FROM json_to_recordset(balances) AS (account text, asset text, ledger bigint, held bigint, "lastTransfer" int, "lastPlace" int)
  ON CONFLICT (account_id, asset) DO UPDATE SET balance_nano = excluded.balance_nano, held_nano = excluded.held_nano,
    last_entry_id = coalesce(excluded.last_entry_id, b.last_entry_id), updated_at = moment;
END $$;

-- The same in a transaction that has to live on. False, with nothing written, means that a key was taken.
CREATE FUNCTION ledger_try_write(locked_in xid8, moment timestamptz, by_service boolean, transfers json, postings json,
  balances json, placed jsonb, ended jsonb) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE violated text;
BEGIN
  PERFORM ledger_write(locked_in, moment, by_service, transfers, postings, balances, placed, ended);
  RETURN true;
EXCEPTION WHEN unique_violation THEN
  GET STACKED DIAGNOSTICS violated = CONSTRAINT_NAME;
  IF violated IN ('ledger_transfers_tx_ref_key', 'ledger_holds_pkey') THEN RETURN false; END IF;
  RAISE;
END $$;

-- Both halves in one round trip, for transfers that were checked against a guess: each account's snapshot, and each
-- balance. Returns their time. NULL, with nothing written, means that the guess was wrong or a key was taken.
CREATE FUNCTION ledger_write_if_unchanged(snapshots jsonb, guessed json, by_service boolean, transfers json, postings json,
  balances json)
RETURNS timestamptz LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
DECLARE account_ids text[] := ARRAY(SELECT jsonb_object_keys(snapshots)); is_right boolean; moment timestamptz;
BEGIN
  IF current_setting('transaction_isolation') <> 'read committed' THEN RETURN NULL; END IF;
  SELECT count(*) FILTER (WHERE encode(snapshot, 'hex') = snapshots ->> id) = cardinality(account_ids) INTO is_right
  FROM (SELECT id, snapshot FROM ledger_accounts WHERE id = ANY (account_ids) ORDER BY id FOR NO KEY UPDATE) AS a;
  IF NOT is_right THEN RETURN NULL; END IF;

  SELECT bool_and((b.balance_nano, b.held_nano) IS NOT DISTINCT FROM (g.ledger, g.held)),
    greatest(max(b.updated_at), date_trunc('milliseconds', clock_timestamp()))
  INTO is_right, moment
  FROM json_to_recordset(guessed) AS g (account text, asset text, ledger bigint, held bigint) LEFT JOIN LATERAL (
    SELECT * FROM account_balances WHERE account_id = g.account AND asset = g.asset LIMIT 1) AS b ON true;
  IF is_right IS NOT TRUE
    OR EXISTS (SELECT FROM ledger_holds WHERE account_id = ANY (account_ids) AND status = 'open' AND expires_at <= moment)
  THEN RETURN NULL; END IF;

  IF ledger_try_write(pg_current_xact_id(), moment, by_service, transfers, postings, balances, '[]', '[]') THEN
    RETURN moment;
  END IF;
  RETURN NULL;
END $$;

-- Views for reports

CREATE VIEW ledger_entries AS
SELECT ledger_entry_id(p.transfer_id, p.position) AS id, t.tx_ref, p.account_id, p.asset, coalesce(p.type, t.type) AS entry_type,
  greatest(-p.amount_nano, 0) AS debit_nano, greatest(p.amount_nano, 0) AS credit_nano, t.description, t.deal_id,
  t.key AS idempotency_key, p.created_at, t.reference_type, t.reference_id
FROM ledger_postings p LEFT JOIN ledger_transfers t ON t.id = p.transfer_id;

-- Lays a transfer's debits end to end, and its credits beside them. Each overlap is a row.
CREATE VIEW account_transactions AS
SELECT ledger_entry_id(t.id, pair.place) AS id, pair.debit_account_id, pair.credit_account_id, pair.amount,
  t.reference_type, t.reference_id, t.description, t.created_at, pair.asset, t.tx_ref
FROM ledger_transfers t, LATERAL (
  WITH spans AS (
    SELECT position, account_id, asset, amount_nano < 0 AS is_debit, abs(amount_nano) AS size,
      sum(abs(amount_nano)) OVER (PARTITION BY asset, amount_nano < 0 ORDER BY position) AS upto
    FROM ledger_postings WHERE transfer_id = t.id AND created_at = t.created_at)
  SELECT row_number() OVER (ORDER BY d.position, c.position) - 1 AS place, d.asset,
    d.account_id AS debit_account_id, c.account_id AS credit_account_id,
    (least(d.upto, c.upto) - greatest(d.upto - d.size, c.upto - c.size))::bigint AS amount
  FROM spans d JOIN spans c ON c.asset = d.asset AND d.upto - d.size < c.upto AND c.upto - c.size < d.upto
  WHERE d.is_debit AND NOT c.is_debit) AS pair;

INSERT INTO ledger_books (id, assets) VALUES ('default', NULL), ('deals', '{TON}'), ('matchmaking', '{UGX}');
INSERT INTO ledger_accounts (id, book_id, policy) VALUES
  ('EXTERNAL_TON', 'deals', 'ExternalAccount'),
  ('NETWORK_FEES', 'deals', 'ExternalAccount'),
  ('PLATFORM_TREASURY', 'deals', 'SystemAccount'),
  ('EXTERNAL_MOMO', 'matchmaking', 'ExternalAccount'),
  ('PLATFORM', 'matchmaking', 'SystemAccount');
