-- The signal to send. Its name tells whoever reads the workflow's timeline why it was woken.
ALTER TABLE wakeups ADD COLUMN signal text NOT NULL DEFAULT 'wake';

-- The run that first saw each deal, stake, session and withdrawal to its end. Later runs only deal with what came late.
CREATE TABLE finished_runs (
  workflow_id text PRIMARY KEY,
  run_id text NOT NULL
);

-- Work that any worker may do, and only one should. It is that worker's until the time is up.
CREATE TABLE leases (
  name text PRIMARY KEY,
  holder jsonb NOT NULL,
  expires_at timestamptz NOT NULL
);
