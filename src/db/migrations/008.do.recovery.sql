-- A time that only moves forwards, and of which Temporal keeps a copy. A database that is behind that copy is a backup.
CREATE TABLE restore_mark (
  singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
  marked_at timestamptz(3) NOT NULL DEFAULT 'epoch',
  -- What marked_at was when the last restore was noticed.
  restored_to timestamptz(3)
);
INSERT INTO restore_mark DEFAULT VALUES;

-- What running workflows knew beyond the last restored backup, before they took its state for their own.
CREATE TABLE forgotten_states (
  workflow_id text PRIMARY KEY,
  run_id text NOT NULL,
  status text NOT NULL
);

-- A foreign transaction becomes 'sent' once it is found to have paid a transfer, or 'writtenOff' by an operator.
ALTER TABLE ton_transactions
  DROP CONSTRAINT ton_transactions_kind_check,
  ADD CONSTRAINT ton_transactions_kind_check CHECK (kind IN (
    'deposit', 'funding', 'internal', 'stray', 'bounced', 'jettonNotice', 'sent', 'unsent', 'foreign', 'writtenOff',
    'empty'
  ));
