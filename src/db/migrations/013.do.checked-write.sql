-- The ledger gets one write, which checks under its own locks that the state it started from is still the stored one.

DROP FUNCTION ledger_write_if_unchanged, ledger_try_write, ledger_write;

-- Whether this transaction goes on reading what was stored when it began, even after it has waited for a lock.
CREATE FUNCTION ledger_reads_snapshot() RETURNS boolean LANGUAGE sql STABLE
  RETURN current_setting('transaction_isolation') IN ('repeatable read', 'serializable');

-- The service's accounts with no floor, such as EXTERNAL_TON, are in nearly every transfer, and no rule turns on their
-- balances. So only ledger_write locks them, after all others, and it adds its changes to whatever they hold by then.
CREATE FUNCTION ledger_is_shared(book text, policy text) RETURNS boolean LANGUAGE sql IMMUTABLE
  RETURN book IN ('deals', 'matchmaking') AND policy IN ('ExternalAccount', 'SystemAccount');

-- Locks the accounts in one order, and only then reads what the rules need. The locks only make it likely that
-- ledger_write finds the same, so any isolation level will do.
CREATE OR REPLACE FUNCTION ledger_lock(account_ids text[], balance_account_ids text[], balance_assets text[], tx_refs uuid[], hold_ids uuid[])
RETURNS json LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
DECLARE accounts json; holds json; moment timestamptz;
BEGIN
  IF hold_ids <> '{}' THEN
    account_ids := account_ids || ARRAY(SELECT account_id FROM ledger_holds WHERE id = ANY (hold_ids));
  END IF;
  SELECT array_agg(a.id), json_agg(json_build_object(
    'id', a.id, 'book', a.book_id, 'assets', (SELECT assets FROM ledger_books WHERE id = a.book_id), 'version', a.version,
    'snapshot', encode(a.snapshot, 'hex'), 'policy', a.policy, 'floor', a.floor_nano::text, 'frozen', a.frozen, 'closed', a.closed))
  INTO account_ids, accounts
  FROM (
    SELECT * FROM (
      SELECT * FROM ledger_accounts WHERE id = ANY (account_ids) AND NOT ledger_is_shared(book_id, policy)
      ORDER BY id FOR NO KEY UPDATE) AS locked
    UNION ALL
    SELECT * FROM (SELECT * FROM ledger_accounts WHERE id = ANY (account_ids) OFFSET 0) AS each
    WHERE ledger_is_shared(book_id, policy)) AS a;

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
    'readsSnapshot', ledger_reads_snapshot(),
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

CREATE FUNCTION ledger_moved(moved jsonb, account text, asset text, part int) RETURNS bigint LANGUAGE sql IMMUTABLE
  RETURN CASE WHEN moved IS NULL THEN 0 ELSE coalesce((moved -> (asset || ':' || account) -> part)::bigint, 0) END;

-- Writes operations that were checked against a starting state: the accounts' snapshots, and the balances, holds and
-- transfers in start_*. NULL, with nothing written, means that this is not the stored state or that a key is taken.
-- locked_in and read_at come from ledger_lock, and are NULL where the state is a guess.
-- Returns the time of the write. A row has a later one, "notBefore", only where one of its own balances is dated ahead.
-- Rows name a transfer by its place in the list. Keys are inserted in one order, so that two writes cannot deadlock.
CREATE FUNCTION ledger_write(locked_in xid8, read_at timestamptz, snapshots jsonb, start_balances json, start_holds jsonb,
  start_transfers jsonb, by_service boolean, transfers json, postings json, balances json, placed jsonb, ended jsonb)
RETURNS timestamptz LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET jit = off
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
DECLARE
  account_ids text[] := ARRAY(SELECT jsonb_object_keys(snapshots));
  is_same boolean; has_holds boolean; moment timestamptz; ahead timestamptz[]; ids bigint[] := '{}'; probes tid[]; violated text;
  shared text[]; moved jsonb; -- By asset and account, what others have added to a shared balance and to its holds.
BEGIN
  IF locked_in IS NOT NULL THEN PERFORM ledger_still_locked(locked_in); END IF;
  SELECT count(*) FILTER (WHERE encode(snapshot, 'hex') = snapshots ->> id) = cardinality(account_ids),
    array_agg(id) FILTER (WHERE ledger_is_shared(book_id, policy))
  INTO is_same, shared
  FROM (SELECT id, snapshot, book_id, policy FROM ledger_accounts WHERE id = ANY (account_ids) ORDER BY id FOR NO KEY UPDATE) AS a;
  IF NOT is_same THEN RETURN NULL; END IF;
  moment := coalesce(read_at, date_trunc('milliseconds', clock_timestamp()));

  IF shared IS NOT NULL THEN
    SELECT jsonb_object_agg(s.asset || ':' || s.account,
        jsonb_build_array(coalesce(b.balance_nano, 0) - s.ledger, coalesce(b.held_nano, 0) - s.held)),
      greatest(moment, max(b.updated_at))
    INTO moved, moment
    FROM json_to_recordset(start_balances) AS s (account text, asset text, ledger bigint, held bigint)
    LEFT JOIN LATERAL (SELECT * FROM account_balances WHERE account_id = s.account AND asset = s.asset LIMIT 1) AS b ON true
    WHERE s.account = ANY (shared);
  END IF;

  IF ledger_reads_snapshot() THEN
    -- A conflict with a row that the snapshot cannot see is a serialization failure, so this finds any balance that was
    -- changed or begun since. Every change of a hold changes its balance.
    WITH probed AS (
      INSERT INTO account_balances SELECT account, asset, 0, 0, NULL, moment
      FROM json_to_recordset(start_balances) AS (account text, asset text) WHERE account = ANY (account_ids)
      ON CONFLICT DO NOTHING RETURNING ctid)
    SELECT array_agg(ctid) INTO probes FROM probed;
    DELETE FROM account_balances WHERE ctid = ANY (probes);
  END IF;

  SELECT bool_and(coalesce(b.balance_nano, 0) = s.ledger + ledger_moved(moved, s.account, s.asset, 0)
      AND coalesce(b.held_nano, 0) = s.held + ledger_moved(moved, s.account, s.asset, 1)
      AND coalesce(b.updated_at, moment) <= greatest(moment, s."notBefore")),
    array_agg(s."notBefore") FILTER (WHERE s."notBefore" > moment), bool_or(s.held <> 0)
  INTO is_same, ahead, has_holds
  FROM json_to_recordset(start_balances) AS s (account text, asset text, ledger bigint, held bigint, "notBefore" timestamptz)
  LEFT JOIN LATERAL (SELECT * FROM account_balances WHERE account_id = s.account AND asset = s.asset LIMIT 1) AS b ON true;
  IF is_same IS NOT TRUE THEN RETURN NULL; END IF;
  IF has_holds THEN
    PERFORM FROM ledger_holds WHERE account_id = ANY (account_ids) AND status = 'open' AND expires_at <= moment LIMIT 1;
    IF FOUND THEN RETURN NULL; END IF;
  END IF;
  IF start_holds <> '[]' THEN
    PERFORM FROM jsonb_to_recordset(start_holds) AS s (id uuid, account text, asset text, amount bigint, status text)
    WHERE NOT EXISTS (SELECT FROM ledger_holds h WHERE h.id = s.id
      AND (h.account_id, h.asset, h.amount_nano, h.status) IS NOT DISTINCT FROM (s.account, s.asset, s.amount, s.status) OFFSET 0);
    IF FOUND THEN RETURN NULL; END IF;
  END IF;
  IF start_transfers <> '[]' THEN
    PERFORM FROM jsonb_to_recordset(start_transfers) AS s ("txRef" uuid, "createdAt" timestamptz)
    WHERE NOT EXISTS (SELECT FROM ledger_transfers WHERE tx_ref = s."txRef" AND created_at = s."createdAt" OFFSET 0);
    IF FOUND THEN RETURN NULL; END IF;
  END IF;
  IF placed <> '[]' THEN
    PERFORM FROM jsonb_to_recordset(placed) AS p ("expiresAt" timestamptz) WHERE p."expiresAt" <= moment;
    IF FOUND THEN RETURN NULL; END IF;
  END IF;

  BEGIN
    FOR n IN 1..json_array_length(transfers) LOOP ids[n] := nextval('ledger_transfer_ids'); END LOOP;
    IF ids <> '{}' THEN
      -- Calling the function only to hear that the month has its partition would cost more than this test.
      IF ahead IS NOT NULL OR to_regclass('ledger_postings_' || to_char(moment AT TIME ZONE 'UTC', 'YYYY_MM')) IS NULL THEN
        PERFORM ledger_ensure_partition(dated) FROM unnest(moment || ahead) AS dated;
      END IF;
      INSERT INTO ledger_transfers (id, created_at, tx_ref, entry_count, by_service, fingerprint, key, type, description,
        metadata, conditions, reverses, reference_type, reference_id)
      SELECT ids[place + 1], greatest(moment, "notBefore"), "txRef", "entryCount", by_service, decode(fingerprint, 'hex'),
        key, type, description, metadata, conditions, reverses, reference ->> 'type', reference ->> 'id'
      FROM json_to_recordset(transfers) AS (place int, "notBefore" timestamptz, "txRef" uuid, "entryCount" smallint,
        fingerprint text, key text, type text, description text, metadata jsonb, conditions jsonb, reverses uuid, reference jsonb)
      ORDER BY "txRef";
      INSERT INTO ledger_postings
      SELECT ids[transfer + 1], greatest(moment, "notBefore"), amount,
        "balanceAfter" + ledger_moved(moved, account, asset, 0), version, place, account, asset, type, hold
      FROM json_to_recordset(postings) AS (transfer int, "notBefore" timestamptz, place smallint, amount bigint,
        "balanceAfter" bigint, version int, account text, asset text, type text, hold uuid);
      INSERT INTO ledger_feed_queue VALUES (ids[1], ids);
    END IF;
    IF placed <> '[]' THEN
      INSERT INTO ledger_holds
      SELECT id, amount, captured, greatest(moment, "createdAt"), "expiresAt",
        CASE WHEN status <> 'open' THEN greatest(moment, "endedAt") END, account, asset, status, key
      FROM jsonb_to_recordset(placed) AS (id uuid, amount bigint, captured bigint, "createdAt" timestamptz,
        "expiresAt" timestamptz, "endedAt" timestamptz, account text, asset text, status text, key text)
      ORDER BY id;
    END IF;
  EXCEPTION WHEN lock_not_available THEN
    -- The accounts are locked by now, so the wait was for an open transaction that has one of the keys.
    RAISE '%', SQLERRM USING ERRCODE = 'lock_not_available', CONSTRAINT = 'ledger_key';
  WHEN unique_violation THEN
    GET STACKED DIAGNOSTICS violated = CONSTRAINT_NAME;
    IF violated NOT IN ('ledger_transfers_tx_ref_key', 'ledger_transfers_reverses_idx', 'ledger_holds_pkey') THEN RAISE; END IF;
    -- Reading again helps only if the reader will see what took the key.
    IF ledger_reads_snapshot() AND NOT EXISTS (
      SELECT FROM json_to_recordset(transfers) AS mine ("txRef" uuid) JOIN ledger_transfers t ON t.tx_ref = mine."txRef"
      UNION ALL SELECT FROM json_to_recordset(transfers) AS mine (reverses uuid) JOIN ledger_transfers t USING (reverses)
      UNION ALL SELECT FROM jsonb_to_recordset(placed) AS mine (id uuid) JOIN ledger_holds USING (id))
    THEN
      RAISE 'could not serialize access: another transaction has used the key' USING ERRCODE = 'serialization_failure';
    END IF;
    RETURN NULL;
  END;

  IF ended <> '[]' THEN
    UPDATE ledger_holds h SET status = e.status, captured_nano = e.captured, ended_at = greatest(moment, e."endedAt")
    FROM jsonb_to_recordset(ended) AS e (id uuid, status text, captured bigint, "endedAt" timestamptz)
    WHERE h.id = e.id;
  END IF;
  INSERT INTO account_balances AS b
  SELECT account, asset, ledger + ledger_moved(moved, account, asset, 0), held + ledger_moved(moved, account, asset, 1),
    ledger_entry_id(ids["lastTransfer" + 1], "lastPlace"), greatest(moment, "notBefore")
  FROM json_to_recordset(balances) AS (account text, asset text, ledger bigint, held bigint, "lastTransfer" int,
    "lastPlace" int, "notBefore" timestamptz)
  ON CONFLICT (account_id, asset) DO UPDATE SET balance_nano = excluded.balance_nano, held_nano = excluded.held_nano,
    last_entry_id = coalesce(excluded.last_entry_id, b.last_entry_id), updated_at = excluded.updated_at;
  RETURN moment;
END $$;

-- For a write that is sent together with its COMMIT, whose answer nobody reads.
CREATE FUNCTION ledger_require_written(moment timestamptz) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF moment IS NULL THEN RAISE 'The ledger changed between the read and the write' USING ERRCODE = 'HF002'; END IF;
END $$;

-- The same check for a new version of an account: locks it, and says whether it and its balances are as they were read.
CREATE FUNCTION ledger_account_is_unchanged(locked_in xid8, account text, start_snapshot text, start_balances jsonb)
RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  PERFORM ledger_still_locked(locked_in);
  PERFORM FROM ledger_accounts WHERE id = account AND encode(snapshot, 'hex') = start_snapshot FOR NO KEY UPDATE;
  RETURN FOUND AND start_balances = (
    SELECT coalesce(jsonb_agg(jsonb_build_object('asset', asset, 'ledger', balance_nano::text,
      'available', (balance_nano - held_nano)::text) ORDER BY asset), '[]')
    FROM account_balances WHERE account_id = account);
END $$;

-- Locks those of the accounts that are free, without waiting, and returns the others.
CREATE FUNCTION ledger_busy_accounts(account_ids text[]) RETURNS text[] LANGUAGE sql AS $$
  SELECT ARRAY(
    SELECT id FROM ledger_accounts WHERE id = ANY (account_ids)
    EXCEPT SELECT id FROM (SELECT id FROM ledger_accounts WHERE id = ANY (account_ids) FOR NO KEY UPDATE SKIP LOCKED) AS free)
$$;

-- These run on a host's connection too, whose search path may lack this schema or hold tables of the same names.
DO $$
DECLARE routine text;
BEGIN
  FOREACH routine IN ARRAY '{ledger_lock, ledger_write, ledger_account_is_unchanged, ledger_stamp_version, ledger_append_version}'::text[] LOOP
    EXECUTE format('ALTER FUNCTION %I SET search_path = %s, pg_temp', routine,
      (SELECT relnamespace::regnamespace FROM pg_class WHERE oid = 'ledger_accounts'::regclass));
  END LOOP;
END $$;
