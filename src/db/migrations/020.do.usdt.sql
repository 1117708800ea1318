-- USDT. A column that ends in _nano holds the smallest unit of its row's asset.
-- ton_wallets and ton_transactions go on holding TON alone.

ALTER TABLE deals ADD COLUMN asset text NOT NULL DEFAULT 'TON' CHECK (asset IN ('TON', 'USDT'));

-- The contract that holds the USDT of one of our wallets. The lock on its owner's row guards this one too.
CREATE TABLE jetton_wallets (
  address text PRIMARY KEY,
  owner_address text NOT NULL UNIQUE REFERENCES ton_wallets,
  flat_fee_nano bigint NOT NULL CHECK (flat_fee_nano >= 0),
  -- These two follow from the stored transactions, and from nothing else.
  balance_nano bigint NOT NULL DEFAULT 0,
  last_lt bigint NOT NULL DEFAULT 0,
  -- As in ton_wallets.
  seen_lt bigint NOT NULL DEFAULT 0,
  active boolean NOT NULL,
  -- What the issuer last allowed.
  may_send boolean NOT NULL DEFAULT true,
  may_receive boolean NOT NULL DEFAULT true
);
CREATE INDEX jetton_wallets_to_check ON jetton_wallets (address) WHERE active OR seen_lt > last_lt;

CREATE TABLE jetton_transactions (
  tx_hash text PRIMARY KEY,
  jetton_wallet text NOT NULL REFERENCES jetton_wallets,
  -- The jetton wallet's owner.
  wallet_address text NOT NULL REFERENCES ton_wallets,
  deal_id uuid,
  lt bigint NOT NULL,
  masterchain_seqno integer NOT NULL,
  chain_time timestamptz NOT NULL,
  direction text NOT NULL CHECK (direction IN ('IN', 'OUT')),
  -- 'bounced' is a debit that has come back. 'foreign' is one that we did not order, or whose jettons were lost.
  kind text NOT NULL CHECK (kind IN (
    'deposit', 'funding', 'internal', 'stray', 'bounced', 'sent', 'foreign', 'writtenOff', 'empty'
  )),
  -- The USDT that came (IN) or left (OUT).
  amount_nano bigint NOT NULL CHECK (amount_nano >= 0),
  -- The paying or the paid owner. A mint and a burn have none.
  counterparty text,
  -- Ties a debit to its order, and a bounce to its debit.
  query_id numeric(20),
  booked boolean NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (wallet_address, lt)
);
CREATE INDEX jetton_transactions_unbooked ON jetton_transactions (wallet_address, lt) WHERE NOT booked;
CREATE INDEX jetton_transactions_foreign ON jetton_transactions (wallet_address) WHERE kind = 'foreign';

-- A jetton wallet has sent this wallet unspent gas, which has not arrived while last_lt is at or below this.
ALTER TABLE ton_wallets ADD COLUMN gas_due_after_lt bigint;

ALTER TABLE ton_transactions
  DROP CONSTRAINT ton_transactions_kind_check,
  ADD CONSTRAINT ton_transactions_kind_check CHECK (kind IN (
    'deposit', 'funding', 'internal', 'stray', 'bounced', 'jettonNotice', 'sent', 'unsent', 'foreign', 'writtenOff',
    'empty', 'gasReturned'
  )),
  -- For an unknown message that ordered a jetton transfer: what it ordered.
  ADD COLUMN jetton_order jsonb;

ALTER TABLE ton_transfers
  -- JETTON is any jetton but USDT. It is outside the ledger, and its amounts have up to 120 bits.
  ADD COLUMN asset text NOT NULL DEFAULT 'TON' CHECK (asset IN ('TON', 'USDT', 'JETTON')),
  ALTER COLUMN amount_nano TYPE numeric(37),
  -- The sending wallet's own jetton wallet, which takes the order.
  ADD COLUMN jetton_wallet text,
  -- A top-up that pays for jetton transfers.
  ADD COLUMN is_gas boolean NOT NULL DEFAULT false,
  -- Its wallet had too little TON of the platform's, and has received none since.
  ADD COLUMN lacks_gas boolean NOT NULL DEFAULT false,
  -- An operator has asked for the next try.
  ADD COLUMN is_retry boolean NOT NULL DEFAULT false,
  ADD CONSTRAINT ton_transfers_jetton_wallet_check CHECK ((jetton_wallet IS NULL) = (asset = 'TON')),
  DROP CONSTRAINT ton_transfers_check,
  ADD CONSTRAINT ton_transfers_account_check
    CHECK ((account_id IS NULL) = (purpose IN ('sweep', 'topUp') OR asset = 'JETTON'));

-- A jetton transfer's attempt is 'paid' from when its order has left the wallet, so that the unique index allows no
-- second one. It becomes 'undone' only when the chain shows that the payee got nothing and can get nothing from it.
ALTER TABLE ton_attempts
  DROP CONSTRAINT ton_attempts_status_check,
  ADD CONSTRAINT ton_attempts_status_check CHECK (status IN ('open', 'paid', 'skipped', 'dead', 'undone')),
  ADD COLUMN query_id numeric(20),
  -- The message whose transaction comes next, and the block in which it was sent. All are null once it has ended.
  ADD COLUMN hop text CHECK (hop IN ('order', 'credit', 'bounce')),
  ADD COLUMN hop_hash text,
  ADD COLUMN hop_seqno integer,
  ADD COLUMN ask_at_seqno integer,
  -- Why the payee's jetton wallet refused, while the bounce is awaited.
  ADD COLUMN refusal text;
CREATE INDEX ton_attempts_under_way ON ton_attempts (ask_at_seqno) WHERE hop IS NOT NULL;
CREATE INDEX ton_attempts_orders ON ton_attempts (wallet_address, query_id) WHERE query_id IS NOT NULL;
