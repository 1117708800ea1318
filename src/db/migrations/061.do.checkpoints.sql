ALTER TABLE reconciliation_reports ADD COLUMN kind text NOT NULL DEFAULT 'full' CHECK (kind IN ('full', 'incremental'));

-- Where the last clean reconciliation began.
CREATE TABLE reconciliation_checkpoint (
  singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
  -- Rises when a run begins and when one finds something. A run may store its checkpoint only if it has not risen since.
  turn bigint NOT NULL DEFAULT 0,
  -- Null while there is none, and the next run is full.
  verified_at timestamptz(3),
  feed_position bigint NOT NULL DEFAULT 0,
  sealed_position bigint NOT NULL DEFAULT 0,
  -- What restore_mark said. A restore changes that, and so voids the checkpoint.
  restored_to timestamptz(3)
);
INSERT INTO reconciliation_checkpoint DEFAULT VALUES;

-- Ended deals' wallets that have changed since. A row shows only once it has committed, so a run misses no late commit.
CREATE TABLE changed_wallets (
  address text NOT NULL,
  -- It was there when the latest run began.
  is_taken boolean NOT NULL DEFAULT false
);
CREATE INDEX changed_wallets_by_address ON changed_wallets (address);

CREATE FUNCTION note_changed_wallet() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF TG_TABLE_NAME = 'ton_wallets' THEN
    INSERT INTO changed_wallets VALUES (NEW.address);
  ELSE
    INSERT INTO changed_wallets VALUES (NEW.owner_address);
  END IF;
  RETURN NULL;
END $$;
-- An active wallet is checked anyway. Its deal's end is the first change that is noted.
CREATE TRIGGER changed AFTER UPDATE ON ton_wallets
  FOR EACH ROW WHEN (NOT NEW.active AND NEW IS DISTINCT FROM OLD) EXECUTE FUNCTION note_changed_wallet();
CREATE TRIGGER changed AFTER UPDATE ON jetton_wallets
  FOR EACH ROW WHEN (NOT NEW.active AND NEW.last_lt <> OLD.last_lt) EXECUTE FUNCTION note_changed_wallet();

CREATE INDEX ledger_transfers_adjustments ON ledger_transfers (id) WHERE type = 'ADJUSTMENT' AND by_service;
