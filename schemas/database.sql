-- What the migrations add up to. It is for reading, and `npm run generate` writes it.

CREATE TABLE access_tokens (
  id bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  kind text NOT NULL,
  name text NOT NULL,
  token_hash text NOT NULL,
  rights jsonb NOT NULL,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  revoked_at timestamp with time zone,
  CHECK (kind = ANY (ARRAY['operator'::text, 'apiKey'::text])),
  PRIMARY KEY (id),
  UNIQUE (token_hash)
);
CREATE UNIQUE INDEX access_tokens_one_per_name ON access_tokens USING btree (kind, lower(name)) WHERE revoked_at IS NULL;

CREATE TABLE account_balances (
  account_id text NOT NULL,
  asset text NOT NULL,
  balance_nano bigint NOT NULL,
  held_nano bigint NOT NULL,
  last_entry_id bigint,
  updated_at timestamp(3) with time zone NOT NULL,
  FOREIGN KEY (account_id) REFERENCES ledger_accounts(id),
  PRIMARY KEY (account_id, asset)
);

CREATE VIEW account_transactions (
  id bigint,
  debit_account_id text,
  credit_account_id text,
  amount bigint,
  reference_type text,
  reference_id text,
  description text,
  created_at timestamp(3) with time zone,
  asset text,
  tx_ref uuid
);

CREATE TABLE approvals (
  id uuid NOT NULL DEFAULT gen_random_uuid(),
  "position" bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  payment_id text NOT NULL,
  workflow_id text NOT NULL,
  subject_type text NOT NULL,
  subject_id text NOT NULL,
  related_ids text[] NOT NULL,
  purpose text NOT NULL,
  asset text NOT NULL,
  amount numeric NOT NULL,
  destination text NOT NULL,
  memo text,
  cause text NOT NULL,
  status text NOT NULL DEFAULT 'pending'::text,
  decided_by text,
  reason text,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  decided_at timestamp with time zone,
  closed_at timestamp with time zone,
  CHECK ((status = 'pending'::text) = (decided_by IS NULL)),
  CHECK (status = ANY (ARRAY['pending'::text, 'approved'::text, 'rejected'::text])),
  PRIMARY KEY (id),
  UNIQUE ("position")
);
CREATE INDEX approvals_by_payment ON approvals USING btree (payment_id, "position");
CREATE INDEX approvals_pending ON approvals USING btree ("position") WHERE status = 'pending'::text AND closed_at IS NULL;
CREATE UNIQUE INDEX approvals_one_open_per_payment ON approvals USING btree (payment_id) WHERE closed_at IS NULL;

CREATE TABLE audit_log (
  id bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  actor_role text NOT NULL,
  actor_id text NOT NULL,
  action text NOT NULL,
  subject_type text NOT NULL,
  subject_id text NOT NULL,
  reason text,
  data jsonb NOT NULL,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  actor_proven boolean NOT NULL DEFAULT false,
  PRIMARY KEY (id)
);
CREATE INDEX audit_log_by_operators ON audit_log USING btree (id) WHERE actor_role = 'operator'::text;
CREATE INDEX audit_log_by_subject ON audit_log USING btree (subject_id, id);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON audit_log FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE changed_wallets (
  address text NOT NULL,
  is_taken boolean NOT NULL DEFAULT false
);
CREATE INDEX changed_wallets_by_address ON changed_wallets USING btree (address);

CREATE TABLE checkout_key (
  singleton boolean NOT NULL DEFAULT true,
  secret text NOT NULL DEFAULT gen_random_uuid()::text || gen_random_uuid()::text,
  CHECK (singleton),
  PRIMARY KEY (singleton)
);

CREATE TABLE command_outcomes (
  workflow_id text NOT NULL,
  update_id text NOT NULL,
  fingerprint text NOT NULL,
  reply jsonb,
  refusal jsonb,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  CHECK ((reply IS NULL) <> (refusal IS NULL)),
  PRIMARY KEY (workflow_id, update_id)
);

CREATE VIEW counted_totals (
  name text,
  amount numeric
);

CREATE TABLE deal_events (
  deal_id uuid NOT NULL,
  version integer NOT NULL,
  type text NOT NULL,
  status text NOT NULL,
  actor_role text NOT NULL,
  actor_id text NOT NULL,
  reason text,
  data jsonb NOT NULL,
  occurred_at timestamp with time zone NOT NULL,
  FOREIGN KEY (deal_id) REFERENCES deals(id),
  PRIMARY KEY (deal_id, version)
);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON deal_events FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE deal_settlements (
  deal_id uuid NOT NULL,
  owner_share_bps integer NOT NULL,
  price_nano bigint NOT NULL,
  payout_nano bigint NOT NULL,
  commission_nano bigint NOT NULL,
  refund_nano bigint NOT NULL,
  withheld_nano bigint NOT NULL,
  dust_nano bigint NOT NULL,
  settled_at timestamp with time zone NOT NULL,
  CHECK ((payout_nano + commission_nano + refund_nano + withheld_nano + dust_nano) = price_nano),
  CHECK (commission_nano >= 0),
  CHECK (dust_nano >= 0),
  CHECK (owner_share_bps >= 0 AND owner_share_bps <= 10000),
  CHECK (payout_nano >= 0),
  CHECK (refund_nano >= 0),
  CHECK (withheld_nano >= 0),
  FOREIGN KEY (deal_id) REFERENCES deals(id),
  PRIMARY KEY (deal_id)
);
CREATE INDEX deal_settlements_by_time ON deal_settlements USING btree (settled_at) INCLUDE (price_nano, commission_nano);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON deal_settlements FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER counted AFTER INSERT ON deal_settlements FOR EACH ROW EXECUTE FUNCTION count_settlement();

CREATE TABLE deals (
  id uuid NOT NULL,
  "position" bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  version integer NOT NULL,
  status text NOT NULL,
  waiting_for text,
  deadline timestamp with time zone,
  advertiser_id text NOT NULL,
  owner_id text NOT NULL,
  description text,
  amount_nano bigint NOT NULL,
  received_nano bigint NOT NULL,
  terms jsonb NOT NULL,
  input_fingerprint text NOT NULL,
  wallet_address text NOT NULL,
  deposit_address text NOT NULL,
  payout_address text,
  refund_address text,
  progress jsonb NOT NULL,
  deposit_tx_hash text,
  funded_at timestamp with time zone,
  created_at timestamp with time zone NOT NULL,
  updated_at timestamp with time zone NOT NULL,
  payout_memo text,
  refund_memo text,
  asset text NOT NULL DEFAULT 'TON'::text,
  metadata jsonb,
  CHECK (amount_nano > 0),
  CHECK (asset = ANY (ARRAY['TON'::text, 'USDT'::text])),
  CHECK (received_nano >= 0),
  CHECK (status = ANY (ARRAY['ACCEPTED'::text, 'AWAITING_PAYMENT'::text, 'FUNDED'::text, 'DELIVERY_VERIFYING'::text, 'DISPUTED'::text, 'SETTLING'::text, 'COMPLETED_RELEASED'::text, 'REFUNDED'::text, 'PARTIALLY_REFUNDED'::text, 'CANCELLED'::text, 'EXPIRED'::text])),
  FOREIGN KEY (wallet_address) REFERENCES ton_wallets(address),
  PRIMARY KEY (id),
  UNIQUE ("position"),
  UNIQUE (wallet_address)
);
CREATE INDEX deals_by_advertiser ON deals USING btree (advertiser_id, "position");
CREATE INDEX deals_by_creation ON deals USING btree (created_at);
CREATE INDEX deals_by_metadata ON deals USING gin (metadata jsonb_path_ops) WHERE metadata IS NOT NULL;
CREATE INDEX deals_by_owner ON deals USING btree (owner_id, "position");
CREATE INDEX deals_by_payout_address ON deals USING btree (payout_address, "position") WHERE payout_address IS NOT NULL;
CREATE INDEX deals_by_refund_address ON deals USING btree (refund_address, "position") WHERE refund_address IS NOT NULL;
CREATE INDEX deals_by_status ON deals USING btree (status, "position");
CREATE INDEX deals_by_wait ON deals USING btree (waiting_for, "position") WHERE waiting_for IS NOT NULL;

CREATE TABLE deployment (
  singleton boolean NOT NULL DEFAULT true,
  id uuid,
  task_queue text,
  CHECK (singleton),
  PRIMARY KEY (singleton)
);

CREATE TABLE finished_runs (
  workflow_id text NOT NULL,
  run_id text NOT NULL,
  PRIMARY KEY (workflow_id)
);

CREATE TABLE forgotten_states (
  workflow_id text NOT NULL,
  run_id text NOT NULL,
  status text NOT NULL,
  PRIMARY KEY (workflow_id)
);

CREATE TABLE game_sessions (
  id uuid NOT NULL,
  "position" bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  status text NOT NULL,
  first_player_id uuid NOT NULL,
  second_player_id uuid NOT NULL,
  first_queue_id uuid NOT NULL,
  second_queue_id uuid NOT NULL,
  stake bigint NOT NULL,
  tax_bps integer NOT NULL,
  result_seconds integer NOT NULL,
  deadline timestamp with time zone,
  outcome text,
  winner_id uuid,
  timed_out boolean NOT NULL,
  created_at timestamp with time zone NOT NULL,
  started_at timestamp with time zone,
  ended_at timestamp with time zone,
  settled_at timestamp with time zone,
  CHECK ((outcome IS NULL) = (status = ANY (ARRAY['waiting'::text, 'in_progress'::text]))),
  CHECK ((winner_id IS NOT NULL) = COALESCE(outcome = ANY (ARRAY['win'::text, 'forfeit'::text]), false)),
  CHECK (outcome = ANY (ARRAY['win'::text, 'forfeit'::text, 'draw'::text, 'cancel'::text])),
  CHECK (second_player_id <> first_player_id),
  CHECK (stake > 0),
  CHECK (status = ANY (ARRAY['waiting'::text, 'in_progress'::text, 'completed'::text, 'cancelled'::text])),
  CHECK (tax_bps >= 0 AND tax_bps <= 10000),
  CHECK (winner_id = first_player_id OR winner_id = second_player_id),
  FOREIGN KEY (first_player_id) REFERENCES players(id),
  FOREIGN KEY (second_player_id) REFERENCES players(id),
  PRIMARY KEY (id),
  UNIQUE ("position"),
  UNIQUE (first_queue_id),
  UNIQUE (second_queue_id)
);
CREATE INDEX game_sessions_by_creation ON game_sessions USING btree (created_at);
CREATE INDEX game_sessions_by_first_player ON game_sessions USING btree (first_player_id, "position");
CREATE INDEX game_sessions_by_second_player ON game_sessions USING btree (second_player_id, "position");
CREATE INDEX game_sessions_by_settlement ON game_sessions USING btree (settled_at) INCLUDE (stake) WHERE settled_at IS NOT NULL;
CREATE INDEX game_sessions_by_status ON game_sessions USING btree (status, "position");
CREATE INDEX game_sessions_unsettled ON game_sessions USING btree ("position") WHERE settled_at IS NULL;
CREATE TRIGGER counted AFTER UPDATE ON game_sessions FOR EACH ROW WHEN (old.settled_at IS NULL AND new.settled_at IS NOT NULL) EXECUTE FUNCTION count_session();

CREATE TABLE holdfast_migrations (
  version integer NOT NULL,
  name text NOT NULL,
  md5 text NOT NULL,
  run_at timestamp with time zone NOT NULL DEFAULT now(),
  safe_from integer NOT NULL,
  PRIMARY KEY (version)
);

CREATE TABLE jetton_returns (
  transfer_id text NOT NULL,
  master text NOT NULL,
  symbol text,
  decimals integer,
  request_fingerprint text NOT NULL,
  FOREIGN KEY (transfer_id) REFERENCES ton_transfers(id),
  PRIMARY KEY (transfer_id)
);

CREATE TABLE jetton_transactions (
  tx_hash text NOT NULL,
  jetton_wallet text NOT NULL,
  wallet_address text NOT NULL,
  deal_id uuid,
  lt bigint NOT NULL,
  masterchain_seqno integer NOT NULL,
  chain_time timestamp with time zone NOT NULL,
  direction text NOT NULL,
  kind text NOT NULL,
  amount_nano bigint NOT NULL,
  counterparty text,
  query_id numeric(20,0),
  booked boolean NOT NULL,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  CHECK (amount_nano >= 0),
  CHECK (direction = ANY (ARRAY['IN'::text, 'OUT'::text])),
  CHECK (kind = ANY (ARRAY['deposit'::text, 'funding'::text, 'internal'::text, 'stray'::text, 'bounced'::text, 'sent'::text, 'foreign'::text, 'writtenOff'::text, 'empty'::text])),
  FOREIGN KEY (jetton_wallet) REFERENCES jetton_wallets(address),
  FOREIGN KEY (wallet_address) REFERENCES ton_wallets(address),
  PRIMARY KEY (tx_hash),
  UNIQUE (wallet_address, lt)
);
CREATE INDEX jetton_transactions_by_counterparty ON jetton_transactions USING btree (counterparty, lt) WHERE counterparty IS NOT NULL;
CREATE INDEX jetton_transactions_by_order ON jetton_transactions USING btree (wallet_address, query_id) WHERE kind = ANY (ARRAY['sent'::text, 'bounced'::text]);
CREATE INDEX jetton_transactions_foreign ON jetton_transactions USING btree (wallet_address) WHERE kind = 'foreign'::text;
CREATE INDEX jetton_transactions_unbooked ON jetton_transactions USING btree (wallet_address, lt) WHERE NOT booked;
CREATE INDEX jetton_transactions_written_off ON jetton_transactions USING btree (wallet_address) WHERE kind = 'writtenOff'::text;
CREATE TRIGGER counted AFTER INSERT ON jetton_transactions FOR EACH ROW WHEN (new.deal_id IS NULL) EXECUTE FUNCTION count_transaction('USDT');

CREATE TABLE jetton_wallets (
  address text NOT NULL,
  owner_address text NOT NULL,
  flat_fee_nano bigint NOT NULL,
  balance_nano bigint NOT NULL DEFAULT 0,
  last_lt bigint NOT NULL DEFAULT 0,
  seen_lt bigint NOT NULL DEFAULT 0,
  active boolean NOT NULL,
  may_send boolean NOT NULL DEFAULT true,
  may_receive boolean NOT NULL DEFAULT true,
  swept_lt bigint NOT NULL DEFAULT 0,
  CHECK (flat_fee_nano >= 0),
  FOREIGN KEY (owner_address) REFERENCES ton_wallets(address),
  PRIMARY KEY (address),
  UNIQUE (owner_address)
);
CREATE INDEX jetton_wallets_locked ON jetton_wallets USING btree (owner_address) WHERE NOT (may_send AND may_receive);
CREATE INDEX jetton_wallets_to_check ON jetton_wallets USING btree (address) WHERE active OR seen_lt > last_lt;
CREATE INDEX jetton_wallets_to_sweep ON jetton_wallets USING btree (owner_address) WHERE swept_lt <> last_lt;
CREATE TRIGGER changed AFTER UPDATE ON jetton_wallets FOR EACH ROW WHEN (NOT new.active AND new.last_lt <> old.last_lt) EXECUTE FUNCTION note_changed_wallet();
CREATE TRIGGER counted AFTER UPDATE ON jetton_wallets FOR EACH ROW WHEN (new.balance_nano <> old.balance_nano) EXECUTE FUNCTION count_wallet('wallets:USDT');

CREATE TABLE leases (
  name text NOT NULL,
  holder jsonb NOT NULL,
  expires_at timestamp with time zone NOT NULL,
  PRIMARY KEY (name)
);

CREATE TABLE ledger_account_versions (
  id text NOT NULL,
  number bigint NOT NULL,
  book_id text NOT NULL,
  version integer NOT NULL,
  snapshot bytea NOT NULL,
  policy text NOT NULL,
  floor_nano bigint,
  flags smallint NOT NULL,
  user_data_u128 numeric(39,0),
  user_data_u64 numeric(20,0),
  user_data_u32 bigint,
  metadata jsonb,
  frozen boolean NOT NULL,
  closed boolean NOT NULL,
  created_at timestamp(3) with time zone NOT NULL,
  updated_at timestamp(3) with time zone NOT NULL,
  PRIMARY KEY (id, version)
);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON ledger_account_versions FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE ledger_accounts (
  id text NOT NULL,
  number bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  book_id text NOT NULL,
  version integer NOT NULL,
  snapshot bytea NOT NULL,
  policy text NOT NULL,
  floor_nano bigint,
  flags smallint NOT NULL DEFAULT 0,
  user_data_u128 numeric(39,0),
  user_data_u64 numeric(20,0),
  user_data_u32 bigint,
  metadata jsonb,
  frozen boolean NOT NULL DEFAULT false,
  closed boolean NOT NULL DEFAULT false,
  created_at timestamp(3) with time zone NOT NULL DEFAULT now(),
  updated_at timestamp(3) with time zone NOT NULL,
  CHECK ((policy = 'CappedOverdraft'::text) = (floor_nano IS NOT NULL)),
  CHECK (flags >= 0 AND flags <= 255),
  CHECK (floor_nano < 0),
  CHECK (policy = ANY (ARRAY['NoOverdraft'::text, 'CappedOverdraft'::text, 'UncappedOverdraft'::text, 'SystemAccount'::text, 'ExternalAccount'::text])),
  CHECK (user_data_u128 >= 0::numeric AND user_data_u128 <= '340282366920938463463374607431768211455'::numeric),
  CHECK (user_data_u32 >= 0 AND user_data_u32 <= '4294967295'::bigint),
  CHECK (user_data_u64 >= 0::numeric AND user_data_u64 <= '18446744073709551615'::numeric),
  FOREIGN KEY (book_id) REFERENCES ledger_books(id),
  PRIMARY KEY (id),
  UNIQUE (number)
);
CREATE INDEX ledger_accounts_book_id_id_idx ON ledger_accounts USING btree (book_id, id);
CREATE INDEX ledger_accounts_id_idx ON ledger_accounts USING btree (id) WHERE frozen;
CREATE INDEX ledger_accounts_metadata_idx ON ledger_accounts USING gin (metadata jsonb_path_ops) WHERE metadata IS NOT NULL;
CREATE INDEX ledger_accounts_user_data_u128_id_idx ON ledger_accounts USING btree (user_data_u128, id) WHERE user_data_u128 IS NOT NULL;
CREATE INDEX ledger_accounts_user_data_u32_id_idx ON ledger_accounts USING btree (user_data_u32, id) WHERE user_data_u32 IS NOT NULL;
CREATE INDEX ledger_accounts_user_data_u64_id_idx ON ledger_accounts USING btree (user_data_u64, id) WHERE user_data_u64 IS NOT NULL;
CREATE TRIGGER append_version AFTER INSERT OR UPDATE ON ledger_accounts FOR EACH ROW EXECUTE FUNCTION ledger_append_version();
CREATE TRIGGER kept BEFORE DELETE OR TRUNCATE ON ledger_accounts FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER stamp_version BEFORE INSERT OR UPDATE ON ledger_accounts FOR EACH ROW EXECUTE FUNCTION ledger_stamp_version();

CREATE TABLE ledger_assets (
  id text NOT NULL,
  decimals smallint NOT NULL,
  created_at timestamp(3) with time zone NOT NULL DEFAULT now(),
  CHECK (decimals >= 0 AND decimals <= 18),
  PRIMARY KEY (id)
);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON ledger_assets FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE ledger_books (
  id text NOT NULL,
  assets text[],
  created_at timestamp(3) with time zone NOT NULL DEFAULT now(),
  PRIMARY KEY (id)
);

CREATE VIEW ledger_entries (
  id bigint,
  tx_ref uuid,
  account_id text,
  asset text,
  entry_type text,
  debit_nano bigint,
  credit_nano bigint,
  description text,
  deal_id uuid,
  idempotency_key text,
  created_at timestamp(3) with time zone,
  reference_type text,
  reference_id text
);

CREATE TABLE ledger_feed (
  "position" bigint NOT NULL,
  transfer_id bigint NOT NULL,
  by_service boolean NOT NULL,
  PRIMARY KEY ("position"),
  UNIQUE (transfer_id)
);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON ledger_feed FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE ledger_feed_queue (
  first_transfer_id bigint NOT NULL,
  transfer_ids bigint[] NOT NULL,
  PRIMARY KEY (first_transfer_id)
);

CREATE TABLE ledger_holds (
  id uuid NOT NULL,
  amount_nano bigint NOT NULL,
  captured_nano bigint NOT NULL,
  created_at timestamp(3) with time zone NOT NULL,
  expires_at timestamp(3) with time zone,
  ended_at timestamp(3) with time zone,
  account_id text NOT NULL,
  asset text NOT NULL,
  status text NOT NULL,
  key text NOT NULL,
  number bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  CHECK ((status = 'open'::text) = (ended_at IS NULL) AND (status = 'captured'::text) = (captured_nano > 0)),
  CHECK (amount_nano > 0),
  CHECK (captured_nano >= 0 AND captured_nano <= amount_nano),
  CHECK (status = ANY (ARRAY['open'::text, 'captured'::text, 'released'::text, 'expired'::text])),
  FOREIGN KEY (account_id) REFERENCES ledger_accounts(id),
  PRIMARY KEY (id),
  UNIQUE (number)
);
CREATE INDEX ledger_holds_account_id_ended_at_idx ON ledger_holds USING btree (account_id, ended_at);
CREATE INDEX ledger_holds_account_id_expires_at_idx ON ledger_holds USING btree (account_id, expires_at) WHERE status = 'open'::text;
CREATE INDEX ledger_holds_account_id_number_idx ON ledger_holds USING btree (account_id, number);
CREATE TRIGGER ends_once BEFORE UPDATE ON ledger_holds FOR EACH ROW WHEN (old.status <> 'open'::text OR new.status = 'open'::text) EXECUTE FUNCTION refuse_change();
CREATE TRIGGER kept BEFORE DELETE OR TRUNCATE ON ledger_holds FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE ledger_postings (
  transfer_id bigint NOT NULL,
  created_at timestamp(3) with time zone NOT NULL,
  amount_nano bigint NOT NULL,
  balance_after_nano bigint NOT NULL,
  account_version integer NOT NULL,
  "position" smallint NOT NULL,
  account_id text NOT NULL,
  asset text NOT NULL,
  type text,
  hold_id uuid,
  CHECK ("position" >= 0),
  CHECK (amount_nano <> 0),
  PRIMARY KEY (transfer_id, "position", created_at)
) PARTITION BY RANGE (created_at);
CREATE INDEX ledger_postings_account_id_asset_created_at_transfer_id_idx ON ONLY ledger_postings USING btree (account_id, asset, created_at, transfer_id);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON ledger_postings FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER balanced AFTER INSERT ON ledger_postings REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION ledger_check_postings();

CREATE TABLE ledger_seals (
  "position" bigint NOT NULL,
  hash bytea NOT NULL,
  PRIMARY KEY ("position")
);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON ledger_seals FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE ledger_transfers (
  id bigint NOT NULL,
  created_at timestamp(3) with time zone NOT NULL,
  tx_ref uuid NOT NULL,
  entry_count smallint NOT NULL,
  by_service boolean NOT NULL,
  fingerprint bytea NOT NULL,
  key text NOT NULL,
  type text NOT NULL,
  description text,
  metadata jsonb,
  conditions jsonb,
  reverses uuid,
  reference_type text,
  reference_id text,
  deal_id uuid GENERATED ALWAYS AS 
CASE
    WHEN reference_type = 'deal'::text THEN reference_id::uuid
    ELSE NULL::uuid
END,
  CHECK (entry_count >= 2 AND entry_count <= 1000),
  PRIMARY KEY (id),
  UNIQUE (tx_ref)
);
CREATE INDEX ledger_transfers_adjustments ON ledger_transfers USING btree (id) WHERE type = 'ADJUSTMENT'::text AND by_service;
CREATE INDEX ledger_transfers_deal_id_idx ON ledger_transfers USING btree (deal_id) WHERE deal_id IS NOT NULL;
CREATE INDEX ledger_transfers_metadata_idx ON ledger_transfers USING gin (metadata jsonb_path_ops) WHERE metadata IS NOT NULL;
CREATE INDEX ledger_transfers_reference_id_idx ON ledger_transfers USING btree (reference_id) WHERE reference_id IS NOT NULL;
CREATE UNIQUE INDEX ledger_transfers_reverses_idx ON ledger_transfers USING btree (reverses) WHERE reverses IS NOT NULL;
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON ledger_transfers FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE matchmaking_queue (
  id uuid NOT NULL,
  "position" bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  player_id uuid NOT NULL,
  status text NOT NULL,
  active boolean NOT NULL,
  reason text,
  source text NOT NULL,
  amount bigint NOT NULL,
  fee bigint NOT NULL,
  terms jsonb NOT NULL,
  input_fingerprint text NOT NULL,
  payment_id uuid,
  session_id uuid,
  hold_id uuid NOT NULL,
  created_at timestamp with time zone NOT NULL,
  queued_at timestamp with time zone,
  expires_at timestamp with time zone NOT NULL,
  converted_to_credit_at timestamp with time zone,
  CHECK ((payment_id IS NOT NULL) = (source = 'deposit'::text)),
  CHECK ((session_id IS NOT NULL) = (status = 'matched'::text)),
  CHECK (amount > 0),
  CHECK (fee >= 0),
  CHECK (source = ANY (ARRAY['deposit'::text, 'credit'::text, 'winnings'::text])),
  CHECK (status = 'matched'::text OR active = (status = ANY (ARRAY['paying'::text, 'queued'::text]))),
  CHECK (status = ANY (ARRAY['paying'::text, 'payment_failed'::text, 'queued'::text, 'matched'::text, 'expired'::text, 'cancelled'::text])),
  FOREIGN KEY (player_id) REFERENCES players(id),
  FOREIGN KEY (session_id) REFERENCES game_sessions(id),
  PRIMARY KEY (id),
  UNIQUE ("position"),
  UNIQUE (payment_id)
);
CREATE INDEX matchmaking_queue_by_creation ON matchmaking_queue USING btree (created_at);
CREATE INDEX matchmaking_queue_by_player ON matchmaking_queue USING btree (player_id, "position");
CREATE INDEX matchmaking_queue_by_status ON matchmaking_queue USING btree (status, "position");
CREATE INDEX matchmaking_queue_waiting ON matchmaking_queue USING btree (amount, queued_at) WHERE status = 'queued'::text;
CREATE UNIQUE INDEX matchmaking_queue_one_active ON matchmaking_queue USING btree (player_id) WHERE active;

CREATE TABLE momo_environment (
  kind text NOT NULL,
  only_row boolean NOT NULL DEFAULT true,
  CHECK (kind = ANY (ARRAY['test'::text, 'live'::text])),
  CHECK (only_row),
  PRIMARY KEY (only_row)
);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON momo_environment FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE momo_faults (
  provider text NOT NULL,
  setting text NOT NULL,
  began_at timestamp(3) with time zone NOT NULL,
  seen_at timestamp(3) with time zone NOT NULL,
  PRIMARY KEY (provider, setting)
);

CREATE TABLE momo_float_movements (
  id uuid NOT NULL,
  "position" bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  provider text NOT NULL,
  kind text NOT NULL,
  amount bigint NOT NULL,
  change bigint NOT NULL GENERATED ALWAYS AS 
CASE kind
    WHEN 'floatIn'::text THEN amount
    ELSE - amount
END,
  reason text NOT NULL,
  created_at timestamp with time zone NOT NULL,
  CHECK (amount > 0),
  CHECK (kind = ANY (ARRAY['floatIn'::text, 'revenueOut'::text])),
  PRIMARY KEY (id),
  UNIQUE ("position")
);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON momo_float_movements FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE momo_floats (
  provider text NOT NULL,
  balance bigint,
  collection_balance bigint,
  read_at timestamp with time zone,
  problem text,
  owed bigint NOT NULL,
  withdrawable bigint NOT NULL,
  reserve bigint NOT NULL,
  low_since timestamp(3) with time zone,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  PRIMARY KEY (provider)
);

CREATE TABLE momo_payments (
  id uuid NOT NULL,
  "position" bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  kind text NOT NULL,
  subject_id uuid NOT NULL,
  player_id uuid NOT NULL,
  provider text NOT NULL,
  amount bigint NOT NULL,
  status text NOT NULL,
  requests integer NOT NULL DEFAULT 0,
  refusals integer NOT NULL DEFAULT 0,
  answer text,
  failure_reason text,
  provider_transaction_id text,
  callbacks integer NOT NULL DEFAULT 0,
  last_callback_at timestamp with time zone,
  prompted boolean NOT NULL DEFAULT false,
  created_at timestamp with time zone NOT NULL,
  review_at timestamp with time zone NOT NULL,
  overdue boolean NOT NULL DEFAULT false,
  resolution text,
  ended_at timestamp with time zone,
  requested_at timestamp with time zone,
  refused_requests integer[] NOT NULL DEFAULT '{}'::integer[],
  acknowledged boolean NOT NULL DEFAULT false,
  shown boolean NOT NULL DEFAULT false,
  not_found_since timestamp with time zone,
  not_found_at timestamp with time zone,
  not_found_seconds integer NOT NULL DEFAULT 1800,
  last_check text,
  number integer,
  reused_reference uuid,
  repeat_of text,
  unknown_number integer,
  CHECK (amount > 0),
  CHECK (answer = ANY (ARRAY['succeeded'::text, 'failed'::text])),
  CHECK (kind = ANY (ARRAY['collection'::text, 'disbursement'::text])),
  CHECK (last_check = ANY (ARRAY['due'::text, 'done'::text])),
  CHECK (refusals <= requests),
  CHECK (repeat_of = ANY (ARRAY['pending'::text, 'completed'::text, 'failed'::text])),
  CHECK (status = ANY (ARRAY['pending'::text, 'succeeded'::text, 'failed'::text, 'cancelled'::text])),
  FOREIGN KEY (player_id) REFERENCES players(id),
  PRIMARY KEY (id),
  UNIQUE ("position"),
  UNIQUE (subject_id, kind)
);
CREATE INDEX momo_payments_by_creation ON momo_payments USING btree (created_at);
CREATE INDEX momo_payments_by_player ON momo_payments USING btree (player_id, "position");
CREATE INDEX momo_payments_by_provider_transaction ON momo_payments USING btree (provider_transaction_id) WHERE provider_transaction_id IS NOT NULL;
CREATE INDEX momo_payments_by_reused_reference ON momo_payments USING btree (reused_reference) WHERE reused_reference IS NOT NULL;
CREATE INDEX momo_payments_by_status ON momo_payments USING btree (status, "position");
CREATE TRIGGER close_approval AFTER UPDATE ON momo_payments FOR EACH ROW WHEN (new.kind = 'disbursement'::text AND new.status <> 'pending'::text) EXECUTE FUNCTION close_momo_approval();
CREATE TRIGGER counted AFTER UPDATE ON momo_payments FOR EACH ROW WHEN (new.status <> old.status) EXECUTE FUNCTION count_payment();

CREATE TABLE notification_outbox (
  seq bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  id uuid NOT NULL,
  type text NOT NULL,
  data jsonb NOT NULL,
  occurred_at timestamp with time zone NOT NULL,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  subject text NOT NULL,
  "position" bigint,
  delivered_at timestamp with time zone,
  failures integer NOT NULL DEFAULT 0,
  last_failure text,
  retry_at timestamp with time zone,
  actor jsonb,
  reason text,
  PRIMARY KEY (seq),
  UNIQUE (id)
);
CREATE INDEX notification_outbox_to_retry ON notification_outbox USING btree (retry_at) WHERE delivered_at IS NULL AND failures > 0;
CREATE INDEX notification_outbox_undelivered ON notification_outbox USING btree (seq) WHERE delivered_at IS NULL;
CREATE INDEX notification_outbox_unplaced ON notification_outbox USING btree (seq) WHERE "position" IS NULL;
CREATE UNIQUE INDEX notification_outbox_by_position ON notification_outbox USING btree ("position") WHERE "position" IS NOT NULL;

CREATE TABLE open_workflows (
  workflow_id text NOT NULL,
  run_id text,
  blocked boolean NOT NULL DEFAULT false,
  PRIMARY KEY (workflow_id)
);

CREATE TABLE payment_pauses (
  id bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  cause text,
  reason text NOT NULL,
  started_at timestamp with time zone NOT NULL DEFAULT now(),
  ended_at timestamp with time zone,
  PRIMARY KEY (id),
  UNIQUE (cause)
);
CREATE INDEX payment_pauses_in_force ON payment_pauses USING btree (id) WHERE ended_at IS NULL;

CREATE TABLE player_id_salt (
  salt uuid NOT NULL,
  only_row boolean NOT NULL DEFAULT true,
  CHECK (only_row),
  PRIMARY KEY (only_row)
);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON player_id_salt FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE players (
  id uuid NOT NULL,
  msisdn text NOT NULL,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  PRIMARY KEY (id)
);
CREATE INDEX players_by_masked_number ON players USING btree ("left"(msisdn, 6), "right"(msisdn, 3));

CREATE TABLE proven_commands (
  workflow_id text NOT NULL,
  update_id text NOT NULL,
  fingerprint text NOT NULL,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  PRIMARY KEY (workflow_id, update_id, fingerprint)
);

CREATE TABLE reconciliation_checkpoint (
  singleton boolean NOT NULL DEFAULT true,
  turn bigint NOT NULL DEFAULT 0,
  verified_at timestamp(3) with time zone,
  feed_position bigint NOT NULL DEFAULT 0,
  sealed_position bigint NOT NULL DEFAULT 0,
  restored_to timestamp(3) with time zone,
  CHECK (singleton),
  PRIMARY KEY (singleton)
);

CREATE TABLE reconciliation_reports (
  id uuid NOT NULL,
  "position" bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  ok boolean NOT NULL,
  checks jsonb NOT NULL,
  findings jsonb NOT NULL,
  started_at timestamp with time zone NOT NULL,
  finished_at timestamp with time zone NOT NULL DEFAULT now(),
  kind text NOT NULL DEFAULT 'full'::text,
  CHECK (kind = ANY (ARRAY['full'::text, 'incremental'::text])),
  PRIMARY KEY (id),
  UNIQUE ("position")
);

CREATE TABLE restore_mark (
  singleton boolean NOT NULL DEFAULT true,
  marked_at timestamp(3) with time zone NOT NULL DEFAULT '1970-01-01 00:00:00+00'::timestamp with time zone,
  restored_to timestamp(3) with time zone,
  CHECK (singleton),
  PRIMARY KEY (singleton)
);

CREATE TABLE running_totals (
  id bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  name text NOT NULL,
  amount numeric NOT NULL,
  PRIMARY KEY (id)
);
CREATE INDEX running_totals_by_name ON running_totals USING btree (name);

CREATE TABLE ton_attempts (
  normalized_hash text NOT NULL,
  transfer_id text NOT NULL,
  wallet_address text NOT NULL,
  seqno integer NOT NULL,
  valid_until timestamp with time zone NOT NULL,
  boc text NOT NULL,
  status text NOT NULL DEFAULT 'open'::text,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  query_id numeric(20,0),
  hop text,
  hop_hash text,
  hop_seqno integer,
  ask_at_seqno integer,
  refusal text,
  CHECK (hop = ANY (ARRAY['order'::text, 'credit'::text, 'bounce'::text])),
  CHECK (status = ANY (ARRAY['open'::text, 'paid'::text, 'skipped'::text, 'dead'::text, 'undone'::text])),
  FOREIGN KEY (transfer_id) REFERENCES ton_transfers(id),
  FOREIGN KEY (wallet_address) REFERENCES ton_wallets(address),
  PRIMARY KEY (normalized_hash)
);
CREATE INDEX ton_attempts_by_transfer ON ton_attempts USING btree (transfer_id);
CREATE INDEX ton_attempts_orders ON ton_attempts USING btree (wallet_address, query_id) WHERE query_id IS NOT NULL;
CREATE INDEX ton_attempts_under_way ON ton_attempts USING btree (ask_at_seqno) WHERE hop IS NOT NULL;
CREATE UNIQUE INDEX ton_attempts_one_open_per_wallet ON ton_attempts USING btree (wallet_address) WHERE status = 'open'::text;
CREATE UNIQUE INDEX ton_attempts_one_paid_per_transfer ON ton_attempts USING btree (transfer_id) WHERE status = 'paid'::text;
CREATE TRIGGER refuse_old_signer BEFORE INSERT ON ton_attempts FOR EACH STATEMENT EXECUTE FUNCTION refuse_old_signer();

CREATE TABLE ton_cursor (
  singleton boolean NOT NULL DEFAULT true,
  block_seqno integer,
  read_through timestamp with time zone,
  head_seqno integer NOT NULL DEFAULT 0,
  head_time timestamp with time zone,
  round_after text NOT NULL DEFAULT ''::text,
  CHECK (singleton),
  PRIMARY KEY (singleton)
);

CREATE TABLE ton_jettons (
  asset text NOT NULL,
  master text NOT NULL,
  wallet_code text NOT NULL,
  layout text NOT NULL,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  CHECK (layout = ANY (ARRAY['tether'::text, 'standard'::text])),
  PRIMARY KEY (asset),
  UNIQUE (master)
);

CREATE TABLE ton_keys (
  key_id text NOT NULL,
  added_at timestamp with time zone NOT NULL DEFAULT now(),
  retired_at timestamp with time zone,
  PRIMARY KEY (key_id)
);

CREATE TABLE ton_transactions (
  tx_hash text NOT NULL,
  wallet_address text NOT NULL,
  deal_id uuid,
  lt bigint NOT NULL,
  masterchain_seqno integer NOT NULL,
  chain_time timestamp with time zone NOT NULL,
  direction text NOT NULL,
  kind text NOT NULL,
  amount_nano bigint NOT NULL,
  fees_nano bigint NOT NULL,
  balance_change_nano bigint NOT NULL,
  counterparty text,
  booked boolean NOT NULL,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  departure_tx_hash text,
  jetton_order jsonb,
  CHECK (direction = ANY (ARRAY['IN'::text, 'OUT'::text])),
  CHECK (kind = ANY (ARRAY['deposit'::text, 'funding'::text, 'internal'::text, 'stray'::text, 'bounced'::text, 'jettonNotice'::text, 'sent'::text, 'unsent'::text, 'foreign'::text, 'writtenOff'::text, 'empty'::text, 'gasReturned'::text])),
  FOREIGN KEY (wallet_address) REFERENCES ton_wallets(address),
  PRIMARY KEY (tx_hash),
  UNIQUE (wallet_address, lt)
);
CREATE INDEX ton_transactions_by_counterparty ON ton_transactions USING btree (counterparty, lt) WHERE counterparty IS NOT NULL;
CREATE INDEX ton_transactions_foreign ON ton_transactions USING btree (created_at) WHERE kind = 'foreign'::text;
CREATE INDEX ton_transactions_unbooked ON ton_transactions USING btree (wallet_address, lt) WHERE NOT booked;
CREATE INDEX ton_transactions_written_off ON ton_transactions USING btree (counterparty) WHERE kind = 'writtenOff'::text;
CREATE UNIQUE INDEX ton_transactions_by_departure ON ton_transactions USING btree (departure_tx_hash) WHERE departure_tx_hash IS NOT NULL;
CREATE TRIGGER counted AFTER INSERT ON ton_transactions FOR EACH ROW WHEN (new.deal_id IS NULL) EXECUTE FUNCTION count_transaction('TON');

CREATE TABLE ton_transfers (
  id text NOT NULL,
  "position" bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  wallet_address text NOT NULL,
  deal_id uuid,
  workflow_id text NOT NULL,
  purpose text NOT NULL,
  destination text,
  amount_nano numeric(37,0) NOT NULL,
  withheld_nano bigint NOT NULL,
  account_id text,
  status text NOT NULL DEFAULT 'pending'::text,
  failure text,
  tx_hash text,
  arrival_tx_hash text,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  status_changed_at timestamp with time zone NOT NULL DEFAULT now(),
  memo text,
  repriced_nano bigint NOT NULL DEFAULT 0,
  raised_reserve_nano bigint NOT NULL DEFAULT 0,
  asset text NOT NULL DEFAULT 'TON'::text,
  jetton_wallet text,
  is_gas boolean NOT NULL DEFAULT false,
  lacks_gas boolean NOT NULL DEFAULT false,
  is_retry boolean NOT NULL DEFAULT false,
  CHECK ((account_id IS NULL) = ((purpose = ANY (ARRAY['sweep'::text, 'topUp'::text])) OR asset = 'JETTON'::text)),
  CHECK ((jetton_wallet IS NULL) = (asset = 'TON'::text)),
  CHECK ((tx_hash IS NOT NULL) = (status = 'confirmed'::text)),
  CHECK (amount_nano > 0::numeric),
  CHECK (asset = ANY (ARRAY['TON'::text, 'USDT'::text, 'JETTON'::text])),
  CHECK (purpose = ANY (ARRAY['payout'::text, 'refund'::text, 'return'::text, 'sweep'::text, 'topUp'::text, 'withdrawal'::text])),
  CHECK (status = ANY (ARRAY['pending'::text, 'confirmed'::text, 'failed'::text])),
  CHECK (withheld_nano >= 0),
  FOREIGN KEY (wallet_address) REFERENCES ton_wallets(address),
  PRIMARY KEY (id),
  UNIQUE (arrival_tx_hash),
  UNIQUE (tx_hash)
);
CREATE INDEX ton_transfers_by_deal ON ton_transfers USING btree (deal_id, "position") WHERE deal_id IS NOT NULL;
CREATE INDEX ton_transfers_failed ON ton_transfers USING btree (wallet_address) WHERE status = 'failed'::text;
CREATE INDEX ton_transfers_to_arrive ON ton_transfers USING btree (destination) WHERE account_id IS NULL AND arrival_tx_hash IS NULL;
CREATE INDEX ton_transfers_unconfirmed ON ton_transfers USING btree (wallet_address, "position") WHERE status <> 'confirmed'::text;
CREATE INDEX ton_transfers_withdrawals ON ton_transfers USING btree ("position") WHERE purpose = 'withdrawal'::text;
CREATE TRIGGER close_approval AFTER UPDATE ON ton_transfers FOR EACH ROW EXECUTE FUNCTION close_transfer_approval();

CREATE TABLE ton_wallets (
  address text NOT NULL,
  label text NOT NULL,
  key_id text NOT NULL,
  contract text NOT NULL DEFAULT 'v3r2'::text,
  deal_id uuid,
  flat_fee_nano bigint NOT NULL,
  balance_nano bigint NOT NULL DEFAULT 0,
  last_lt bigint NOT NULL DEFAULT 0,
  next_seqno integer NOT NULL DEFAULT 0,
  seen_lt bigint NOT NULL DEFAULT 0,
  checked_through timestamp with time zone,
  attend_at_seqno integer,
  active boolean NOT NULL DEFAULT true,
  created_at timestamp with time zone NOT NULL DEFAULT now(),
  swept_lt bigint DEFAULT 0,
  gas_due_after_lt bigint,
  CHECK (flat_fee_nano >= 0),
  PRIMARY KEY (address),
  UNIQUE (deal_id),
  UNIQUE (label)
);
CREATE INDEX ton_wallets_to_attend ON ton_wallets USING btree (attend_at_seqno) WHERE attend_at_seqno IS NOT NULL;
CREATE INDEX ton_wallets_to_check ON ton_wallets USING btree (address) WHERE active OR seen_lt > last_lt;
CREATE INDEX ton_wallets_to_sweep ON ton_wallets USING btree (address) WHERE deal_id IS NOT NULL AND swept_lt IS DISTINCT FROM last_lt;
CREATE TRIGGER changed AFTER UPDATE ON ton_wallets FOR EACH ROW WHEN (NOT new.active AND new.* IS DISTINCT FROM old.*) EXECUTE FUNCTION note_changed_wallet();
CREATE TRIGGER counted AFTER UPDATE ON ton_wallets FOR EACH ROW WHEN (new.balance_nano <> old.balance_nano) EXECUTE FUNCTION count_wallet('wallets:TON');

CREATE TABLE unapproved_payments (
  payment_id text NOT NULL,
  asset text NOT NULL,
  amount numeric NOT NULL,
  passed_at timestamp with time zone NOT NULL,
  PRIMARY KEY (payment_id)
);
CREATE INDEX unapproved_payments_by_time ON unapproved_payments USING btree (asset, passed_at) INCLUDE (amount);

CREATE TABLE unconfirmed_steps (
  workflow_id text NOT NULL,
  snapshot_fingerprint text NOT NULL,
  due_at timestamp with time zone NOT NULL,
  PRIMARY KEY (workflow_id)
);

CREATE TABLE wakeups (
  id bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
  workflow_id text NOT NULL,
  due_at timestamp with time zone NOT NULL DEFAULT now(),
  retry_at timestamp with time zone,
  signal text NOT NULL DEFAULT 'wake'::text,
  PRIMARY KEY (id)
);
CREATE TRIGGER announce AFTER INSERT ON wakeups FOR EACH STATEMENT EXECUTE FUNCTION announce_wakeups();

CREATE TABLE workflow_check_round (
  singleton boolean NOT NULL DEFAULT true,
  open_after text NOT NULL DEFAULT ''::text,
  page_token text NOT NULL DEFAULT ''::text,
  CHECK (singleton),
  PRIMARY KEY (singleton)
);

CREATE OR REPLACE FUNCTION add_to_total(total text, change numeric)
 RETURNS void
 LANGUAGE plpgsql
 SET enable_seqscan TO 'off'
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  IF coalesce(change, 0) = 0 THEN RETURN; END IF;
  UPDATE running_totals SET amount = amount + change
  WHERE id = (SELECT id FROM running_totals WHERE name = total LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED);
  IF NOT FOUND THEN INSERT INTO running_totals (name, amount) VALUES (total, change); END IF;
END $function$;

CREATE OR REPLACE FUNCTION announce_wakeups()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  PERFORM pg_notify(holdfast_scoped('holdfast_wakeups'), '');
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION assert_process_is_current()
 RETURNS void
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  IF NOT process_is_current() THEN
    RAISE 'The database has been migrated, and this Holdfast is too old for it. Upgrade it.';
  END IF;
END $function$;

CREATE OR REPLACE FUNCTION assert_stored_by(latest timestamp with time zone)
 RETURNS void
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  IF clock_timestamp() > latest THEN
    RAISE EXCEPTION 'The step was held up for % too long to start a deadline', clock_timestamp() - latest;
  END IF;
END $function$;

CREATE OR REPLACE FUNCTION close_momo_approval()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  UPDATE approvals SET closed_at = now() WHERE payment_id = NEW.id::text AND closed_at IS NULL AND status = 'pending';
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION close_transfer_approval()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
DECLARE
  has_changed boolean := (OLD.destination, OLD.memo, OLD.amount_nano) IS DISTINCT FROM (NEW.destination, NEW.memo, NEW.amount_nano);
BEGIN
  UPDATE approvals SET closed_at = now()
  WHERE payment_id = NEW.id AND closed_at IS NULL AND (has_changed OR (status = 'pending' AND NEW.status <> 'pending'));
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION count_payment()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  PERFORM add_to_total('payments:UGX', CASE NEW.kind WHEN 'collection' THEN -NEW.amount ELSE NEW.amount END
    * ((NEW.status = 'succeeded')::int - (OLD.status = 'succeeded')::int));
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION count_session()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  PERFORM add_to_total('volume:UGX:' || utc_day(NEW.settled_at), 2 * NEW.stake);
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION count_settlement()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
DECLARE day text := (SELECT asset FROM deals WHERE id = NEW.deal_id) || ':' || utc_day(NEW.settled_at);
BEGIN
  PERFORM add_to_total('volume:' || day, NEW.price_nano), add_to_total('revenue:' || day, NEW.commission_nano);
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION count_transaction()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
DECLARE
  wallet text := TG_ARGV[0] || ':' || NEW.wallet_address;
  moved bigint := CASE NEW.direction WHEN 'IN' THEN NEW.amount_nano ELSE -NEW.amount_nano END;
BEGIN
  PERFORM add_to_total('moved:' || wallet, moved);
  IF TG_ARGV[0] = 'TON' THEN
    PERFORM add_to_total('changes:' || wallet, NEW.balance_change_nano), add_to_total('gas:' || wallet, NEW.fees_nano);
  ELSE
    PERFORM add_to_total('changes:' || wallet, moved);
  END IF;
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION count_wallet()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  PERFORM add_to_total(TG_ARGV[0], NEW.balance_nano - coalesce(OLD.balance_nano, 0));
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION enter_payment_gate()
 RETURNS boolean
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  PERFORM pg_advisory_xact_lock_shared(hashtext(holdfast_scoped('holdfast.payment_gate')));
  PERFORM assert_process_is_current();
  RETURN EXISTS (SELECT FROM payment_pauses WHERE ended_at IS NULL);
END $function$;

CREATE OR REPLACE FUNCTION holdfast_scoped(name text)
 RETURNS text
 LANGUAGE plpgsql
 STABLE
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  IF current_schema() = 'public' THEN RETURN name; END IF;
  RETURN name || '_' || left(encode(sha256(convert_to(current_schema(), 'UTF8')), 'hex'), 16);
END $function$;

CREATE OR REPLACE FUNCTION ledger_account_is_unchanged(locked_in xid8, account text, start_snapshot text, start_balances jsonb)
 RETURNS boolean
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  PERFORM ledger_still_locked(locked_in);
  PERFORM FROM ledger_accounts WHERE id = account AND encode(snapshot, 'hex') = start_snapshot FOR NO KEY UPDATE;
  RETURN FOUND AND start_balances = (
    SELECT coalesce(jsonb_agg(jsonb_build_object('asset', asset, 'ledger', balance_nano::text,
      'available', (balance_nano - held_nano)::text) ORDER BY asset), '[]')
    FROM account_balances WHERE account_id = account);
END $function$;

CREATE OR REPLACE FUNCTION ledger_advance_feed(wanted integer)
 RETURNS integer
 LANGUAGE plpgsql
 SET jit TO 'off'
 SET enable_seqscan TO 'off'
 SET search_path TO 'public', 'pg_temp'
AS $function$
DECLARE placed int;
BEGIN
  IF (SELECT min(first_transfer_id) FROM ledger_feed_queue) IS NULL THEN RETURN 0; END IF;
  PERFORM pg_advisory_xact_lock(hashtext(holdfast_scoped('holdfast.ledger_feed')));
  WITH oldest AS (
    SELECT first_transfer_id, sum(cardinality(transfer_ids)) OVER (ORDER BY first_transfer_id) - cardinality(transfer_ids) AS ahead
    FROM (SELECT * FROM ledger_feed_queue ORDER BY first_transfer_id LIMIT wanted) AS waiting),
  taken AS (
    DELETE FROM ledger_feed_queue WHERE first_transfer_id = ANY (ARRAY(SELECT first_transfer_id FROM oldest WHERE ahead < wanted))
    RETURNING transfer_ids)
  INSERT INTO ledger_feed
  SELECT (SELECT coalesce(max(position), 0) FROM ledger_feed) + row_number() OVER (ORDER BY queued), queued,
    coalesce((SELECT by_service FROM ledger_transfers WHERE id = queued), true)
  FROM taken, unnest(transfer_ids) AS queued;
  GET DIAGNOSTICS placed = ROW_COUNT;
  RETURN placed;
END $function$;

CREATE OR REPLACE FUNCTION ledger_append_version()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  INSERT INTO ledger_account_versions SELECT NEW.*;
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION ledger_busy_accounts(account_ids text[])
 RETURNS text[]
 LANGUAGE sql
 SET search_path TO 'public', 'pg_temp'
AS $function$
  SELECT ARRAY(
    SELECT id FROM ledger_accounts WHERE id = ANY (account_ids)
    EXCEPT SELECT id FROM (SELECT id FROM ledger_accounts WHERE id = ANY (account_ids) FOR NO KEY UPDATE SKIP LOCKED) AS free)
$function$;

CREATE OR REPLACE FUNCTION ledger_check_postings()
 RETURNS trigger
 LANGUAGE plpgsql
 SET enable_seqscan TO 'off'
 SET jit TO 'off'
 SET search_path TO 'public', 'pg_temp'
AS $function$
DECLARE broken bigint;
BEGIN
  SELECT transfer_id INTO broken
  FROM (SELECT transfer_id, created_at, sum(amount_nano) AS net, count(*) AS entries, max(position) AS last
        FROM added GROUP BY transfer_id, created_at, asset) AS by_asset
  GROUP BY transfer_id, created_at
  HAVING bool_or(net <> 0) OR max(last) + 1 <> sum(entries) OR sum(entries) IS DISTINCT FROM
    (SELECT entry_count FROM ledger_transfers t WHERE t.id = by_asset.transfer_id AND t.created_at = by_asset.created_at);
  IF FOUND THEN
    RAISE 'The entries of transfer % are unbalanced or incomplete', broken USING ERRCODE = 'check_violation';
  END IF;
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION ledger_ensure_partition(moment timestamp with time zone)
 RETURNS boolean
 LANGUAGE plpgsql
 SECURITY DEFINER
 SET "TimeZone" TO 'UTC'
 SET search_path TO 'public', 'pg_temp'
AS $function$
DECLARE
  month timestamptz := date_trunc('month', moment);
  partition text := 'ledger_postings_' || to_char(month, 'YYYY_MM');
BEGIN
  IF to_regclass(partition) IS NOT NULL THEN RETURN false; END IF;
  LOCK TABLE ONLY ledger_postings IN SHARE UPDATE EXCLUSIVE MODE;
  IF to_regclass(partition) IS NOT NULL THEN RETURN false; END IF;
  EXECUTE format('CREATE TABLE %I (LIKE ledger_postings INCLUDING CONSTRAINTS)', partition);
  CALL ledger_protect_postings(partition::regclass);
  EXECUTE format('ALTER TABLE ledger_postings ATTACH PARTITION %I FOR VALUES FROM (%L) TO (%L)',
    partition, month, month + interval '1 month');
  RETURN true;
END $function$;

CREATE OR REPLACE FUNCTION ledger_entry_id(transfer_id bigint, place bigint)
 RETURNS bigint
 LANGUAGE sql
 IMMUTABLE PARALLEL SAFE
RETURN ((transfer_id * 1000) + place);

CREATE OR REPLACE FUNCTION ledger_is_shared(book text, policy text)
 RETURNS boolean
 LANGUAGE sql
 IMMUTABLE
RETURN ((book = ANY (ARRAY['deals'::text, 'matchmaking'::text])) AND (policy = ANY (ARRAY['ExternalAccount'::text, 'SystemAccount'::text])));

CREATE OR REPLACE FUNCTION ledger_lock(account_ids text[], balance_account_ids text[], balance_assets text[], tx_refs uuid[], hold_ids uuid[])
 RETURNS json
 LANGUAGE plpgsql
 SET plan_cache_mode TO 'force_generic_plan'
 SET jit TO 'off'
 SET enable_seqscan TO 'off'
 SET enable_bitmapscan TO 'off'
 SET enable_hashjoin TO 'off'
 SET enable_mergejoin TO 'off'
 SET search_path TO 'public', 'pg_temp'
AS $function$
DECLARE accounts json; holds json; moment timestamptz;
BEGIN
  IF hold_ids <> '{}' THEN
    account_ids := account_ids || ARRAY(SELECT account_id FROM ledger_holds WHERE id = ANY (hold_ids));
  END IF;
  SELECT array_agg(a.id), json_agg(json_build_object(
    'id', a.id, 'book', a.book_id, 'assets', (SELECT assets FROM ledger_books WHERE id = a.book_id), 'version', a.version,
    'snapshot', encode(a.snapshot, 'hex'), 'policy', a.policy, 'floor', a.floor_nano::text, 'frozen', a.frozen, 'closed', a.closed))
  INTO account_ids, accounts
  FROM (
    SELECT * FROM (
      SELECT * FROM ledger_accounts WHERE id = ANY (account_ids) AND NOT ledger_is_shared(book_id, policy)
      ORDER BY id FOR NO KEY UPDATE) AS locked
    UNION ALL
    SELECT * FROM (SELECT * FROM ledger_accounts WHERE id = ANY (account_ids) OFFSET 0) AS each
    WHERE ledger_is_shared(book_id, policy)) AS a;

  moment := date_trunc('milliseconds', clock_timestamp());
  IF EXISTS (SELECT FROM ledger_holds WHERE account_id = ANY (account_ids) AND status = 'open' AND expires_at <= moment) THEN
    WITH expired AS (
      UPDATE ledger_holds SET status = 'expired', ended_at = expires_at
      WHERE account_id = ANY (account_ids) AND status = 'open' AND expires_at <= moment
      RETURNING account_id, asset, amount_nano)
    UPDATE account_balances b SET held_nano = held_nano - e.freed, updated_at = greatest(updated_at, moment)
    FROM (SELECT account_id, asset, sum(amount_nano) AS freed FROM expired GROUP BY account_id, asset) AS e
    WHERE b.account_id = ANY (account_ids) AND (b.account_id, b.asset) = (e.account_id, e.asset);
  END IF;
  IF hold_ids <> '{}' THEN
    SELECT balance_account_ids || array_agg(account_id), balance_assets || array_agg(asset), json_agg(json_build_object(
      'id', id, 'key', key, 'account', account_id, 'asset', asset, 'amount', amount_nano::text, 'status', status,
      'captured', captured_nano::text, 'createdAt', created_at, 'expiresAt', expires_at, 'endedAt', ended_at))
    INTO balance_account_ids, balance_assets, holds FROM ledger_holds WHERE id = ANY (hold_ids);
  END IF;

  RETURN json_build_object('now', moment, 'lockedIn', pg_current_xact_id()::text, 'accounts', accounts, 'holds', holds,
    'readsSnapshot', ledger_reads_snapshot(),
    'balances', (
      SELECT json_agg(json_build_object('account', b.account_id, 'asset', b.asset, 'ledger', b.balance_nano::text,
        'held', b.held_nano::text, 'updatedAt', b.updated_at))
      FROM unnest(balance_account_ids, balance_assets) AS wanted (account_id, asset), LATERAL (
        SELECT * FROM account_balances WHERE account_id = wanted.account_id AND asset = wanted.asset LIMIT 1) AS b),
    'transfers', (
      SELECT json_agg(json_build_object('txRef', t.tx_ref, 'fingerprint', encode(t.fingerprint, 'hex'),
        'createdAt', t.created_at, 'reversed', EXISTS (SELECT FROM ledger_transfers r WHERE r.reverses = t.tx_ref OFFSET 0)))
      FROM ledger_transfers t WHERE t.tx_ref = ANY (tx_refs)));
END $function$;

CREATE OR REPLACE FUNCTION ledger_moved(moved jsonb, account text, asset text, part integer)
 RETURNS bigint
 LANGUAGE sql
 IMMUTABLE
RETURN CASE WHEN (moved IS NULL) THEN (0)::bigint ELSE COALESCE((((moved -> ((asset || ':'::text) || account)) -> part))::bigint, (0)::bigint) END;

CREATE OR REPLACE PROCEDURE ledger_protect_postings(IN target regclass)
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $procedure$
BEGIN
  EXECUTE format('CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON %s
    EXECUTE FUNCTION refuse_change()', target);
  EXECUTE format('CREATE TRIGGER balanced AFTER INSERT ON %s REFERENCING NEW TABLE AS added
    EXECUTE FUNCTION ledger_check_postings()', target);
END $procedure$;

CREATE OR REPLACE FUNCTION ledger_reads_snapshot()
 RETURNS boolean
 LANGUAGE sql
 STABLE
RETURN (current_setting('transaction_isolation'::text) = ANY (ARRAY['repeatable read'::text, 'serializable'::text]));

CREATE OR REPLACE FUNCTION ledger_require_written(moment timestamp with time zone)
 RETURNS void
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  IF moment IS NULL THEN RAISE 'The ledger changed between the read and the write' USING ERRCODE = 'HF002'; END IF;
END $function$;

CREATE OR REPLACE FUNCTION ledger_snapshot(a anyelement)
 RETURNS bytea
 LANGUAGE sql
 STABLE
 SET search_path TO 'public', 'pg_temp'
AS $function$
  SELECT sha256(convert_to(jsonb_build_array(a.id, a.number, a.book_id, a.version, a.policy, a.floor_nano, a.flags,
    a.user_data_u128, a.user_data_u64, a.user_data_u32, a.metadata, a.frozen, a.closed)::text, 'UTF8'))
$function$;

CREATE OR REPLACE FUNCTION ledger_stamp_version()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  IF TG_OP = 'UPDATE' AND (OLD.closed OR (NEW.id, NEW.number, NEW.book_id) <> (OLD.id, OLD.number, OLD.book_id)) THEN
    RAISE 'An account keeps its id, number and book, and a closed one never changes' USING ERRCODE = 'restrict_violation';
  END IF;
  NEW.version := coalesce(OLD.version, 0) + 1;
  NEW.updated_at := clock_timestamp();
  NEW.snapshot := ledger_snapshot(NEW);
  RETURN NEW;
END $function$;

CREATE OR REPLACE FUNCTION ledger_still_locked(locked_in xid8)
 RETURNS boolean
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  IF locked_in = pg_current_xact_id() THEN RETURN true; END IF;
  RAISE 'The ledger needs an open transaction: send BEGIN first, and await each call before COMMIT' USING ERRCODE = 'HF001';
END $function$;

CREATE OR REPLACE FUNCTION ledger_write(locked_in xid8, read_at timestamp with time zone, snapshots jsonb, start_balances json, start_holds jsonb, start_transfers jsonb, by_service boolean, transfers json, postings json, balances json, placed jsonb, ended jsonb)
 RETURNS timestamp with time zone
 LANGUAGE plpgsql
 SET plan_cache_mode TO 'force_generic_plan'
 SET jit TO 'off'
 SET enable_seqscan TO 'off'
 SET enable_bitmapscan TO 'off'
 SET enable_hashjoin TO 'off'
 SET enable_mergejoin TO 'off'
 SET search_path TO 'public', 'pg_temp'
AS $function$
DECLARE
  account_ids text[] := ARRAY(SELECT jsonb_object_keys(snapshots));
  is_same boolean; has_holds boolean; moment timestamptz; ahead timestamptz[]; ids bigint[] := '{}'; probes tid[]; violated text;
  shared text[]; moved jsonb; -- By asset and account, what others have added to a shared balance and to its holds.
BEGIN
  IF locked_in IS NOT NULL THEN PERFORM ledger_still_locked(locked_in); END IF;
  SELECT count(*) FILTER (WHERE encode(snapshot, 'hex') = snapshots ->> id) = cardinality(account_ids),
    array_agg(id) FILTER (WHERE ledger_is_shared(book_id, policy))
  INTO is_same, shared
  FROM (SELECT id, snapshot, book_id, policy FROM ledger_accounts WHERE id = ANY (account_ids) ORDER BY id FOR NO KEY UPDATE) AS a;
  IF NOT is_same THEN RETURN NULL; END IF;
  moment := coalesce(read_at, date_trunc('milliseconds', clock_timestamp()));

  IF shared IS NOT NULL THEN
    SELECT jsonb_object_agg(s.asset || ':' || s.account,
        jsonb_build_array(coalesce(b.balance_nano, 0) - s.ledger, coalesce(b.held_nano, 0) - s.held)),
      greatest(moment, max(b.updated_at))
    INTO moved, moment
    FROM json_to_recordset(start_balances) AS s (account text, asset text, ledger bigint, held bigint)
    LEFT JOIN LATERAL (SELECT * FROM account_balances WHERE account_id = s.account AND asset = s.asset LIMIT 1) AS b ON true
    WHERE s.account = ANY (shared);
  END IF;

  IF ledger_reads_snapshot() THEN
    -- A conflict with a row that the snapshot cannot see is a serialization failure, so this finds any balance that was
    -- changed or begun since. Every change of a hold changes its balance.
    WITH probed AS (
      INSERT INTO account_balances SELECT account, asset, 0, 0, NULL, moment
      FROM json_to_recordset(start_balances) AS (account text, asset text) WHERE account = ANY (account_ids)
      ON CONFLICT DO NOTHING RETURNING ctid)
    SELECT array_agg(ctid) INTO probes FROM probed;
    DELETE FROM account_balances WHERE ctid = ANY (probes);
  END IF;

  SELECT bool_and(coalesce(b.balance_nano, 0) = s.ledger + ledger_moved(moved, s.account, s.asset, 0)
      AND coalesce(b.held_nano, 0) = s.held + ledger_moved(moved, s.account, s.asset, 1)
      AND coalesce(b.updated_at, moment) <= greatest(moment, s."notBefore")),
    array_agg(s."notBefore") FILTER (WHERE s."notBefore" > moment), bool_or(s.held <> 0)
  INTO is_same, ahead, has_holds
  FROM json_to_recordset(start_balances) AS s (account text, asset text, ledger bigint, held bigint, "notBefore" timestamptz)
  LEFT JOIN LATERAL (SELECT * FROM account_balances WHERE account_id = s.account AND asset = s.asset LIMIT 1) AS b ON true;
  IF is_same IS NOT TRUE THEN RETURN NULL; END IF;
  IF has_holds THEN
    PERFORM FROM ledger_holds WHERE account_id = ANY (account_ids) AND status = 'open' AND expires_at <= moment LIMIT 1;
    IF FOUND THEN RETURN NULL; END IF;
  END IF;
  IF start_holds <> '[]' THEN
    PERFORM FROM jsonb_to_recordset(start_holds) AS s (id uuid, account text, asset text, amount bigint, status text)
    WHERE NOT EXISTS (SELECT FROM ledger_holds h WHERE h.id = s.id
      AND (h.account_id, h.asset, h.amount_nano, h.status) IS NOT DISTINCT FROM (s.account, s.asset, s.amount, s.status) OFFSET 0);
    IF FOUND THEN RETURN NULL; END IF;
  END IF;
  IF start_transfers <> '[]' THEN
    PERFORM FROM jsonb_to_recordset(start_transfers) AS s ("txRef" uuid, "createdAt" timestamptz)
    WHERE NOT EXISTS (SELECT FROM ledger_transfers WHERE tx_ref = s."txRef" AND created_at = s."createdAt" OFFSET 0);
    IF FOUND THEN RETURN NULL; END IF;
  END IF;
  IF placed <> '[]' THEN
    PERFORM FROM jsonb_to_recordset(placed) AS p ("expiresAt" timestamptz) WHERE p."expiresAt" <= moment;
    IF FOUND THEN RETURN NULL; END IF;
  END IF;

  BEGIN
    FOR n IN 1..json_array_length(transfers) LOOP ids[n] := nextval('ledger_transfer_ids'); END LOOP;
    IF ids <> '{}' THEN
      -- Calling the function only to hear that the month has its partition would cost more than this test.
      IF ahead IS NOT NULL OR to_regclass('ledger_postings_' || to_char(moment AT TIME ZONE 'UTC', 'YYYY_MM')) IS NULL THEN
        PERFORM ledger_ensure_partition(dated) FROM unnest(moment || ahead) AS dated;
      END IF;
      INSERT INTO ledger_transfers (id, created_at, tx_ref, entry_count, by_service, fingerprint, key, type, description,
        metadata, conditions, reverses, reference_type, reference_id)
      SELECT ids[place + 1], greatest(moment, "notBefore"), "txRef", "entryCount", by_service, decode(fingerprint, 'hex'),
        key, type, description, metadata, conditions, reverses, reference ->> 'type', reference ->> 'id'
      FROM json_to_recordset(transfers) AS (place int, "notBefore" timestamptz, "txRef" uuid, "entryCount" smallint,
        fingerprint text, key text, type text, description text, metadata jsonb, conditions jsonb, reverses uuid, reference jsonb)
      ORDER BY "txRef";
      INSERT INTO ledger_postings
      SELECT ids[transfer + 1], greatest(moment, "notBefore"), amount,
        "balanceAfter" + ledger_moved(moved, account, asset, 0), version, place, account, asset, type, hold
      FROM json_to_recordset(postings) AS (transfer int, "notBefore" timestamptz, place smallint, amount bigint,
        "balanceAfter" bigint, version int, account text, asset text, type text, hold uuid);
      INSERT INTO ledger_feed_queue VALUES (ids[1], ids);
    END IF;
    IF placed <> '[]' THEN
      INSERT INTO ledger_holds
      SELECT id, amount, captured, greatest(moment, "createdAt"), "expiresAt",
        CASE WHEN status <> 'open' THEN greatest(moment, "endedAt") END, account, asset, status, key
      FROM jsonb_to_recordset(placed) AS (id uuid, amount bigint, captured bigint, "createdAt" timestamptz,
        "expiresAt" timestamptz, "endedAt" timestamptz, account text, asset text, status text, key text)
      ORDER BY id;
    END IF;
  EXCEPTION WHEN lock_not_available THEN
    -- The accounts are locked by now, so the wait was for an open transaction that has one of the keys.
    RAISE '%', SQLERRM USING ERRCODE = 'lock_not_available', CONSTRAINT = 'ledger_key';
  WHEN unique_violation THEN
    GET STACKED DIAGNOSTICS violated = CONSTRAINT_NAME;
    IF violated NOT IN ('ledger_transfers_tx_ref_key', 'ledger_transfers_reverses_idx', 'ledger_holds_pkey') THEN RAISE; END IF;
    -- Reading again helps only if the reader will see what took the key.
    IF ledger_reads_snapshot() AND NOT EXISTS (
      SELECT FROM json_to_recordset(transfers) AS mine ("txRef" uuid) JOIN ledger_transfers t ON t.tx_ref = mine."txRef"
      UNION ALL SELECT FROM json_to_recordset(transfers) AS mine (reverses uuid) JOIN ledger_transfers t USING (reverses)
      UNION ALL SELECT FROM jsonb_to_recordset(placed) AS mine (id uuid) JOIN ledger_holds USING (id))
    THEN
      RAISE 'could not serialize access: another transaction has used the key' USING ERRCODE = 'serialization_failure';
    END IF;
    RETURN NULL;
  END;

  IF ended <> '[]' THEN
    UPDATE ledger_holds h SET status = e.status, captured_nano = e.captured, ended_at = greatest(moment, e."endedAt")
    FROM jsonb_to_recordset(ended) AS e (id uuid, status text, captured bigint, "endedAt" timestamptz)
    WHERE h.id = e.id;
  END IF;
  INSERT INTO account_balances AS b
  SELECT account, asset, ledger + ledger_moved(moved, account, asset, 0), held + ledger_moved(moved, account, asset, 1),
    ledger_entry_id(ids["lastTransfer" + 1], "lastPlace"), greatest(moment, "notBefore")
  FROM json_to_recordset(balances) AS (account text, asset text, ledger bigint, held bigint, "lastTransfer" int,
    "lastPlace" int, "notBefore" timestamptz)
  ON CONFLICT (account_id, asset) DO UPDATE SET balance_nano = excluded.balance_nano, held_nano = excluded.held_nano,
    last_entry_id = coalesce(excluded.last_entry_id, b.last_entry_id), updated_at = excluded.updated_at;
  RETURN moment;
END $function$;

CREATE OR REPLACE FUNCTION note_changed_wallet()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  IF TG_TABLE_NAME = 'ton_wallets' THEN
    INSERT INTO changed_wallets VALUES (NEW.address);
  ELSE
    INSERT INTO changed_wallets VALUES (NEW.owner_address);
  END IF;
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION player_id_of(msisdn text)
 RETURNS uuid
 LANGUAGE sql
 STABLE
RETURN (SELECT (OVERLAY(OVERLAY("left"(digest.digest, 32) PLACING '4'::text FROM 13) PLACING '8'::text FROM 17))::uuid AS "overlay" FROM player_id_salt, LATERAL encode(sha256(convert_to(((player_id_salt.salt)::text || player_id_of.msisdn), 'UTF8'::name)), 'hex'::text) digest(digest));

CREATE OR REPLACE FUNCTION process_is_current()
 RETURNS boolean
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  RETURN coalesce(nullif(current_setting('holdfast.schema', true), '')::integer, 0)
    >= (SELECT max(safe_from) FROM holdfast_migrations);
END $function$;

CREATE OR REPLACE FUNCTION recount_totals()
 RETURNS void
 LANGUAGE plpgsql
 SET jit TO 'off'
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  PERFORM pg_advisory_xact_lock(hashtext(holdfast_scoped('holdfast.running_totals')));
  PERFORM add_to_total(name, sum(amount)) FROM (
    SELECT name COLLATE "C", amount FROM counted_totals UNION ALL SELECT name, -amount FROM running_totals
  ) sides GROUP BY name;
END $function$;

CREATE OR REPLACE FUNCTION refuse_change()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  RAISE '% on % is refused: its rows are kept for ever', TG_OP, TG_TABLE_NAME USING ERRCODE = 'restrict_violation';
END $function$;

CREATE OR REPLACE FUNCTION refuse_old_signer()
 RETURNS trigger
 LANGUAGE plpgsql
 SET search_path TO 'public', 'pg_temp'
AS $function$
BEGIN
  PERFORM assert_process_is_current();
  RETURN NULL;
END $function$;

CREATE OR REPLACE FUNCTION utc_day(moment timestamp with time zone)
 RETURNS text
 LANGUAGE sql
 STABLE
RETURN to_char((moment AT TIME ZONE 'UTC'::text), 'YYYY-MM-DD'::text);
