-- One random value for each database, so that nobody can get from a player's id to the number by trying them all.
CREATE TABLE player_id_salt (salt uuid NOT NULL, only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row));
INSERT INTO player_id_salt VALUES (gen_random_uuid());
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON player_id_salt
  FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- A number has its id before it has a row, so reading a profile writes nothing. The overlays make it a version 4 UUID.
CREATE FUNCTION player_id_of(msisdn text) RETURNS uuid LANGUAGE sql STABLE RETURN (
  SELECT overlay(overlay(left(digest, 32) PLACING '4' FROM 13) PLACING '8' FROM 17)::uuid
  FROM player_id_salt, encode(sha256(convert_to(salt::text || msisdn, 'UTF8')), 'hex') AS digest);

-- The only table that holds phone numbers. A row's lock guards the player's available balances and new entries.
CREATE TABLE players (
  id uuid PRIMARY KEY,
  msisdn text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE game_sessions (
  id uuid PRIMARY KEY,
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  status text NOT NULL CHECK (status IN ('waiting', 'in_progress', 'completed', 'cancelled')),
  -- The first is the one who waited.
  first_player_id uuid NOT NULL REFERENCES players,
  second_player_id uuid NOT NULL REFERENCES players CHECK (second_player_id <> first_player_id),
  first_queue_id uuid NOT NULL UNIQUE,
  second_queue_id uuid NOT NULL UNIQUE,
  stake bigint NOT NULL CHECK (stake > 0),
  tax_bps integer NOT NULL CHECK (tax_bps BETWEEN 0 AND 10000),
  result_seconds integer NOT NULL,
  deadline timestamptz,
  outcome text CHECK (outcome IN ('win', 'forfeit', 'draw', 'cancel')),
  winner_id uuid CHECK (winner_id IN (first_player_id, second_player_id)),
  timed_out boolean NOT NULL,
  created_at timestamptz NOT NULL,
  started_at timestamptz,
  ended_at timestamptz,
  -- Later than ended_at where a freeze held the pot back.
  settled_at timestamptz,
  CHECK ((outcome IS NULL) = (status IN ('waiting', 'in_progress'))),
  CHECK ((winner_id IS NOT NULL) = coalesce(outcome IN ('win', 'forfeit'), false))
);
CREATE INDEX game_sessions_by_status ON game_sessions (status, position);
CREATE INDEX game_sessions_by_first_player ON game_sessions (first_player_id, position);
CREATE INDEX game_sessions_by_second_player ON game_sessions (second_player_id, position);

CREATE TABLE matchmaking_queue (
  id uuid PRIMARY KEY,
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  player_id uuid NOT NULL REFERENCES players,
  status text NOT NULL CHECK (status IN ('paying', 'payment_failed', 'queued', 'matched', 'expired', 'cancelled')),
  -- Paying, queued, or in a session that is still open.
  active boolean NOT NULL CHECK (status = 'matched' OR active = (status IN ('paying', 'queued'))),
  -- Why it failed or was cancelled.
  reason text,
  source text NOT NULL CHECK (source IN ('deposit', 'credit', 'winnings')),
  amount bigint NOT NULL CHECK (amount > 0),
  fee bigint NOT NULL CHECK (fee >= 0),
  -- The tax and the deadlines in force when the stake was placed.
  terms jsonb NOT NULL,
  -- Of the caller's input, to tell a repeat from a different stake under the same id.
  input_fingerprint text NOT NULL,
  payment_id uuid UNIQUE CHECK ((payment_id IS NOT NULL) = (source = 'deposit')),
  session_id uuid REFERENCES game_sessions CHECK ((session_id IS NOT NULL) = (status = 'matched')),
  -- The hold that reserves the stake while it is queued.
  hold_id uuid NOT NULL,
  created_at timestamptz NOT NULL,
  queued_at timestamptz,
  -- The end of the wait for the payment, and then of the wait for an opponent.
  expires_at timestamptz NOT NULL,
  converted_to_credit_at timestamptz
);
CREATE UNIQUE INDEX matchmaking_queue_one_active ON matchmaking_queue (player_id) WHERE active;
CREATE INDEX matchmaking_queue_waiting ON matchmaking_queue (amount, queued_at) WHERE status = 'queued';
CREATE INDEX matchmaking_queue_by_player ON matchmaking_queue (player_id, position);
CREATE INDEX matchmaking_queue_by_status ON matchmaking_queue (status, position);

-- A collection pays for a queue entry. A disbursement is a withdrawal, and its only record.
CREATE TABLE momo_payments (
  -- The reference under which the provider knows it.
  id uuid PRIMARY KEY,
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  kind text NOT NULL CHECK (kind IN ('collection', 'disbursement')),
  -- The id of the queue entry or of the withdrawal.
  subject_id uuid NOT NULL,
  player_id uuid NOT NULL REFERENCES players,
  provider text NOT NULL,
  amount bigint NOT NULL CHECK (amount > 0),
  -- What the ledger has booked. A cancelled payment was never requested.
  status text NOT NULL CHECK (status IN ('pending', 'succeeded', 'failed', 'cancelled')),
  -- Each request is counted before it is sent. While refusals are fewer, one may have been booked.
  requests integer NOT NULL DEFAULT 0,
  refusals integer NOT NULL DEFAULT 0 CHECK (refusals <= requests),
  -- The provider's final word.
  answer text CHECK (answer IN ('succeeded', 'failed')),
  failure_reason text,
  provider_transaction_id text,
  callbacks integer NOT NULL DEFAULT 0,
  last_callback_at timestamptz,
  -- A callback has come since the last status check began.
  prompted boolean NOT NULL DEFAULT false,
  created_at timestamptz NOT NULL,
  review_at timestamptz NOT NULL,
  overdue boolean NOT NULL DEFAULT false,
  -- An operator's reason for settling it.
  resolution text,
  ended_at timestamptz,
  UNIQUE (subject_id, kind)
);
CREATE INDEX momo_payments_by_status ON momo_payments (status, position);
CREATE INDEX momo_payments_by_player ON momo_payments (player_id, position);
