-- As in ton_wallets: USDT can arrive with no transaction on its owner.
ALTER TABLE jetton_wallets ADD COLUMN swept_lt bigint NOT NULL DEFAULT 0;
CREATE INDEX jetton_wallets_to_sweep ON jetton_wallets (owner_address) WHERE swept_lt <> last_lt;

CREATE INDEX jetton_wallets_locked ON jetton_wallets (owner_address) WHERE NOT (may_send AND may_receive);
CREATE INDEX jetton_transactions_by_counterparty ON jetton_transactions (counterparty, lt)
  WHERE counterparty IS NOT NULL;

-- An operator's order to send back a jetton that is outside the ledger.
CREATE TABLE jetton_returns (
  transfer_id text PRIMARY KEY REFERENCES ton_transfers,
  master text NOT NULL,
  -- What the jetton's maker claimed at the time.
  symbol text,
  decimals integer,
  request_fingerprint text NOT NULL
);
