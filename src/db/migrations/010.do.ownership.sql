-- Which deployment this database is. Temporal holds the same two values, so that no other can take its namespace.
CREATE TABLE deployment (
  singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
  -- Both are null until a worker or a reconciliation first claims the namespace.
  id uuid,
  task_queue text
);
INSERT INTO deployment DEFAULT VALUES;

-- For stray coins from one of our wallets: the written-off transaction in which they left it.
ALTER TABLE ton_transactions ADD COLUMN departure_tx_hash text;
CREATE UNIQUE INDEX ton_transactions_by_departure ON ton_transactions (departure_tx_hash)
  WHERE departure_tx_hash IS NOT NULL;
CREATE INDEX ton_transactions_written_off ON ton_transactions (counterparty) WHERE kind = 'writtenOff';
