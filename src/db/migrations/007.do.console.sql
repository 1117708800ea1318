-- What the console searches, charts and filters by.

CREATE INDEX deals_by_payout_address ON deals (payout_address, position) WHERE payout_address IS NOT NULL;
CREATE INDEX deals_by_refund_address ON deals (refund_address, position) WHERE refund_address IS NOT NULL;
CREATE INDEX ton_transactions_by_counterparty ON ton_transactions (counterparty, lt) WHERE counterparty IS NOT NULL;
CREATE INDEX momo_payments_by_provider_transaction ON momo_payments (provider_transaction_id)
  WHERE provider_transaction_id IS NOT NULL;

CREATE INDEX deal_settlements_by_time ON deal_settlements (settled_at) INCLUDE (price_nano, commission_nano);
CREATE INDEX game_sessions_by_settlement ON game_sessions (settled_at) INCLUDE (stake) WHERE settled_at IS NOT NULL;

CREATE INDEX audit_log_by_operators ON audit_log (id) WHERE actor_role = 'operator';
