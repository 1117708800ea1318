-- Advisory locks and channels belong to the whole database, so outside the default schema their names get its mark.
CREATE FUNCTION holdfast_scoped(name text) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF current_schema() = 'public' THEN RETURN name; END IF;
  RETURN name || '_' || left(encode(sha256(convert_to(current_schema(), 'UTF8')), 'hex'), 16);
END $$;

-- Each of our connections says which schema its process was written for. Those of 0.1.0 say nothing.
CREATE FUNCTION process_is_current() RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  RETURN coalesce(nullif(current_setting('holdfast.schema', true), '')::integer, 0)
    >= (SELECT max(safe_from) FROM holdfast_migrations);
END $$;

CREATE FUNCTION assert_process_is_current() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF NOT process_is_current() THEN
    RAISE 'The database has been migrated, and this Holdfast is too old for it. Upgrade it.';
  END IF;
END $$;

-- A process checks the schema when it starts. This stops one that was left running from deciding or paying.
CREATE OR REPLACE FUNCTION enter_payment_gate() RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_advisory_xact_lock_shared(hashtext('holdfast.payment_gate'));
  PERFORM assert_process_is_current();
  RETURN EXISTS (SELECT FROM payment_pauses WHERE ended_at IS NULL);
END $$;

-- And this stops one that was already inside the gate when the migration committed.
CREATE FUNCTION refuse_old_signer() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM assert_process_is_current();
  RETURN NULL;
END $$;
CREATE TRIGGER refuse_old_signer BEFORE INSERT ON ton_attempts EXECUTE FUNCTION refuse_old_signer();

-- The migrator ties each function that a migration touches to its schema. These were made before it did.
DO $$
DECLARE signature regprocedure;
BEGIN
  FOR signature IN
    SELECT p.oid FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
    WHERE nspname = current_schema() AND proname IN ('refuse_change', 'announce_wakeups', 'ledger_snapshot',
      'ledger_stamp_version', 'ledger_append_version', 'ledger_check_postings', 'ledger_protect_postings',
      'ledger_ensure_partition', 'ledger_advance_feed', 'ledger_still_locked', 'ledger_lock', 'ledger_write',
      'ledger_try_write', 'ledger_write_if_unchanged')
  LOOP
    EXECUTE format('ALTER ROUTINE %s SET search_path FROM CURRENT', signature);
  END LOOP;
END $$;
