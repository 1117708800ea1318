-- How far the minutely check has got: in open_workflows, and in Temporal's list of running workflows.
CREATE TABLE workflow_check_round (
  singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
  open_after text NOT NULL DEFAULT '',
  page_token text NOT NULL DEFAULT ''
);
INSERT INTO workflow_check_round DEFAULT VALUES;

-- How far the watcher has got in its round of all accounts.
ALTER TABLE ton_cursor ADD COLUMN round_after text NOT NULL DEFAULT '';

-- These keep the console's first page from reading the treasury's whole history.
CREATE INDEX jetton_transactions_by_order ON jetton_transactions (wallet_address, query_id) WHERE kind IN ('sent', 'bounced');
CREATE INDEX jetton_transactions_written_off ON jetton_transactions (wallet_address) WHERE kind = 'writtenOff';
CREATE INDEX ton_transfers_failed ON ton_transfers (wallet_address) WHERE status = 'failed';
