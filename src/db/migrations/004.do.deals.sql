CREATE TABLE deals (
  id uuid PRIMARY KEY,
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  version integer NOT NULL,
  status text NOT NULL CHECK (status IN (
    'ACCEPTED', 'AWAITING_PAYMENT', 'FUNDED', 'DELIVERY_VERIFYING', 'DISPUTED', 'SETTLING',
    'COMPLETED_RELEASED', 'REFUNDED', 'PARTIALLY_REFUNDED', 'CANCELLED', 'EXPIRED'
  )),
  waiting_for text,
  deadline timestamptz,
  advertiser_id text NOT NULL,
  owner_id text NOT NULL,
  description text,
  amount_nano bigint NOT NULL CHECK (amount_nano > 0),
  received_nano bigint NOT NULL CHECK (received_nano >= 0),
  -- The rates, fees, tiers and deadlines in force when the deal was opened.
  terms jsonb NOT NULL,
  -- Of the caller's input, to tell a repeat from a different deal under the same id.
  input_fingerprint text NOT NULL,
  wallet_address text NOT NULL UNIQUE REFERENCES ton_wallets,
  -- The wallet as it is shown to the payer: non-bounceable.
  deposit_address text NOT NULL,
  payout_address text,
  refund_address text,
  -- Payments towards the price, coins owed back, the review and the reminders.
  progress jsonb NOT NULL,
  deposit_tx_hash text,
  funded_at timestamptz,
  created_at timestamptz NOT NULL,
  updated_at timestamptz NOT NULL
);
CREATE INDEX deals_by_status ON deals (status, position);
CREATE INDEX deals_by_wait ON deals (waiting_for, position) WHERE waiting_for IS NOT NULL;
CREATE INDEX deals_by_advertiser ON deals (advertiser_id, position);
CREATE INDEX deals_by_owner ON deals (owner_id, position);

-- The primary key is what makes a second settlement impossible.
CREATE TABLE deal_settlements (
  deal_id uuid PRIMARY KEY REFERENCES deals,
  owner_share_bps integer NOT NULL CHECK (owner_share_bps BETWEEN 0 AND 10000),
  price_nano bigint NOT NULL,
  payout_nano bigint NOT NULL CHECK (payout_nano >= 0),
  commission_nano bigint NOT NULL CHECK (commission_nano >= 0),
  refund_nano bigint NOT NULL CHECK (refund_nano >= 0),
  withheld_nano bigint NOT NULL CHECK (withheld_nano >= 0),
  dust_nano bigint NOT NULL CHECK (dust_nano >= 0),
  settled_at timestamptz NOT NULL,
  CHECK (payout_nano + commission_nano + refund_nano + withheld_nano + dust_nano = price_nano)
);

CREATE TABLE deal_events (
  deal_id uuid NOT NULL REFERENCES deals,
  version integer NOT NULL,
  type text NOT NULL,
  status text NOT NULL,
  actor_role text NOT NULL,
  actor_id text NOT NULL,
  reason text,
  data jsonb NOT NULL,
  occurred_at timestamptz NOT NULL,
  PRIMARY KEY (deal_id, version)
);

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON deal_settlements
  FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON deal_events
  FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
