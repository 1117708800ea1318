-- The wallet's last transaction when a sweep last found nothing to come back for. Null asks for another look.
ALTER TABLE ton_wallets ADD COLUMN swept_lt bigint DEFAULT 0;
CREATE INDEX ton_wallets_to_sweep ON ton_wallets (address)
  WHERE deal_id IS NOT NULL AND swept_lt IS DISTINCT FROM last_lt;

CREATE INDEX ton_transactions_foreign ON ton_transactions (created_at) WHERE kind = 'foreign';

CREATE TABLE reconciliation_reports (
  id uuid PRIMARY KEY,
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  ok boolean NOT NULL,
  checks jsonb NOT NULL,
  findings jsonb NOT NULL,
  started_at timestamptz NOT NULL,
  finished_at timestamptz NOT NULL DEFAULT now()
);

CREATE INDEX ton_transfers_withdrawals ON ton_transfers (position) WHERE purpose = 'withdrawal';
CREATE INDEX payment_pauses_in_force ON payment_pauses (id) WHERE ended_at IS NULL;
