-- Our wallets, what the chain shows of them, and what we send. Addresses are raw and lower case.

CREATE TABLE ton_cursor (
  singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
  -- Every masterchain block up to this one has been read. Null until the watcher's first step.
  block_seqno integer,
  -- The time of the newest head that the watcher has caught up with.
  read_through timestamptz,
  head_seqno integer NOT NULL DEFAULT 0,
  head_time timestamptz
);
INSERT INTO ton_cursor DEFAULT VALUES;

CREATE TABLE ton_wallets (
  address text PRIMARY KEY,
  -- The wallet's key is derived from the mnemonic that key_id names, and from this label.
  label text NOT NULL UNIQUE,
  key_id text NOT NULL,
  contract text NOT NULL DEFAULT 'v3r2',
  deal_id uuid UNIQUE,
  flat_fee_nano bigint NOT NULL CHECK (flat_fee_nano >= 0),
  -- These three follow from the stored transactions, and from nothing else.
  balance_nano bigint NOT NULL DEFAULT 0,
  last_lt bigint NOT NULL DEFAULT 0,
  next_seqno integer NOT NULL DEFAULT 0,
  -- The chain has shown a transaction this late. While last_lt is below it, the wallet is checked even if not active.
  seen_lt bigint NOT NULL DEFAULT 0,
  -- No transaction from before this moment can still be unknown.
  checked_through timestamptz,
  -- The head at which a deposit that is not yet booked needs another look.
  attend_at_seqno integer,
  -- Checked account by account, behind the block watcher.
  active boolean NOT NULL DEFAULT true,
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ton_wallets_to_attend ON ton_wallets (attend_at_seqno) WHERE attend_at_seqno IS NOT NULL;
CREATE INDEX ton_wallets_to_check ON ton_wallets (address) WHERE active OR seen_lt > last_lt;

CREATE TABLE ton_transactions (
  tx_hash text PRIMARY KEY,
  wallet_address text NOT NULL REFERENCES ton_wallets,
  deal_id uuid,
  lt bigint NOT NULL,
  masterchain_seqno integer NOT NULL,
  chain_time timestamptz NOT NULL,
  direction text NOT NULL CHECK (direction IN ('IN', 'OUT')),
  kind text NOT NULL CHECK (kind IN (
    'deposit', 'funding', 'internal', 'stray', 'bounced', 'jettonNotice', 'sent', 'unsent', 'foreign', 'empty'
  )),
  -- The coins that stayed (IN) or left (OUT), fees apart.
  amount_nano bigint NOT NULL,
  fees_nano bigint NOT NULL,
  balance_change_nano bigint NOT NULL,
  counterparty text,
  -- A deposit reaches the ledger once it is confirmed; all else does so at once.
  booked boolean NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  UNIQUE (wallet_address, lt)
);
CREATE INDEX ton_transactions_unbooked ON ton_transactions (wallet_address, lt) WHERE NOT booked;

CREATE TABLE ton_transfers (
  -- A business id and a step, such as deal:<id>:payout.
  id text PRIMARY KEY,
  position bigint GENERATED ALWAYS AS IDENTITY,
  wallet_address text NOT NULL REFERENCES ton_wallets,
  deal_id uuid,
  -- The workflow that sends it.
  workflow_id text NOT NULL,
  purpose text NOT NULL CHECK (purpose IN ('payout', 'refund', 'return', 'sweep', 'topUp', 'withdrawal')),
  -- Null while there is nowhere to pay.
  destination text,
  amount_nano bigint NOT NULL CHECK (amount_nano > 0),
  withheld_nano bigint NOT NULL CHECK (withheld_nano >= 0),
  -- Where amount and withheld sum are on hold. Null between two of our own wallets.
  account_id text,
  status text NOT NULL DEFAULT 'pending' CHECK (status IN ('pending', 'confirmed', 'failed')),
  failure text,
  tx_hash text UNIQUE,
  arrival_tx_hash text UNIQUE,
  created_at timestamptz NOT NULL DEFAULT now(),
  status_changed_at timestamptz NOT NULL DEFAULT now(),
  CHECK ((account_id IS NULL) = (purpose IN ('sweep', 'topUp'))),
  CHECK ((tx_hash IS NOT NULL) = (status = 'confirmed'))
);
CREATE INDEX ton_transfers_by_deal ON ton_transfers (deal_id, position) WHERE deal_id IS NOT NULL;
CREATE INDEX ton_transfers_unconfirmed ON ton_transfers (wallet_address, position) WHERE status <> 'confirmed';
CREATE INDEX ton_transfers_to_arrive ON ton_transfers (destination) WHERE account_id IS NULL AND arrival_tx_hash IS NULL;

-- A signed message, committed before it is first broadcast.
CREATE TABLE ton_attempts (
  normalized_hash text PRIMARY KEY,
  transfer_id text NOT NULL REFERENCES ton_transfers,
  wallet_address text NOT NULL REFERENCES ton_wallets,
  seqno integer NOT NULL,
  valid_until timestamptz NOT NULL,
  boc text NOT NULL,
  status text NOT NULL DEFAULT 'open' CHECK (status IN ('open', 'paid', 'skipped', 'dead')),
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ton_attempts_by_transfer ON ton_attempts (transfer_id);
CREATE UNIQUE INDEX ton_attempts_one_open_per_wallet ON ton_attempts (wallet_address) WHERE status = 'open';
CREATE UNIQUE INDEX ton_attempts_one_paid_per_transfer ON ton_attempts (transfer_id) WHERE status = 'paid';
