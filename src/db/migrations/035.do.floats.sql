-- Only workers can ask a provider, so they leave the latest figures here for the console and the metrics.
CREATE TABLE momo_floats (
  provider text PRIMARY KEY,
  -- What payouts are made from, and what lies in a separate wallet for collections. Null until first read.
  balance bigint,
  collection_balance bigint,
  read_at timestamptz,
  -- Why the latest attempt to read them failed.
  problem text,
  -- All that the provider's players hold with us, and the part that they can withdraw.
  owed bigint NOT NULL,
  withdrawable bigint NOT NULL,
  reserve bigint NOT NULL,
  low_since timestamptz(3),
  created_at timestamptz NOT NULL DEFAULT now()
);

-- Money that an operator put in at a provider or took out there. Its id is the ledger transfer's.
CREATE TABLE momo_float_movements (
  id uuid PRIMARY KEY,
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  provider text NOT NULL,
  kind text NOT NULL CHECK (kind IN ('floatIn', 'revenueOut')),
  amount bigint NOT NULL CHECK (amount > 0),
  -- What it did to the platform's own money.
  change bigint NOT NULL GENERATED ALWAYS AS (CASE kind WHEN 'floatIn' THEN amount ELSE -amount END) STORED,
  reason text NOT NULL,
  created_at timestamptz NOT NULL
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON momo_float_movements
  FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE INDEX game_sessions_unsettled ON game_sessions (position) WHERE settled_at IS NULL;
