-- What joins Postgres to Temporal, and what every domain records beside its changes.

-- Everything that still needs a running workflow. A row is written under the lock of the row that it stands for.
CREATE TABLE open_workflows (
  workflow_id text PRIMARY KEY,
  -- The run that last read the stored state. Any other run, such as one made by a reset, may hold a stale view.
  run_id text,
  -- It waits for an unfreeze or for the end of a pause, and is woken when either happens.
  blocked boolean NOT NULL DEFAULT false
);

-- Signals still to be sent. Each commits with the change that it announces, so none is lost.
CREATE TABLE wakeups (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  workflow_id text NOT NULL,
  due_at timestamptz NOT NULL DEFAULT now(),
  -- Set after a failed signal. due_at stays, so that one which always fails is seen to age.
  retry_at timestamptz
);

CREATE FUNCTION announce_wakeups() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_notify('holdfast_wakeups', '');
  RETURN NULL;
END $$;

CREATE TRIGGER announce AFTER INSERT ON wakeups FOR EACH STATEMENT EXECUTE FUNCTION announce_wakeups();

-- The answer to each command, refusals too: Temporal forgets update ids between runs, and a reset sends them again.
CREATE TABLE command_outcomes (
  workflow_id text NOT NULL,
  update_id text NOT NULL,
  fingerprint text NOT NULL,
  reply jsonb,
  refusal jsonb,
  created_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (workflow_id, update_id),
  CHECK ((reply IS NULL) <> (refusal IS NULL))
);

CREATE TABLE payment_pauses (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  -- Names an automatic pause's cause with its figures, so that a cause which an operator has accepted does not pause again.
  cause text UNIQUE,
  reason text NOT NULL,
  started_at timestamptz NOT NULL DEFAULT now(),
  ended_at timestamptz
);

-- Shares the lock that a freeze, an unfreeze and a resume take alone, then reads what they left.
CREATE FUNCTION enter_payment_gate() RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_advisory_xact_lock_shared(hashtext('holdfast.payment_gate'));
  RETURN EXISTS (SELECT FROM payment_pauses WHERE ended_at IS NULL);
END $$;

CREATE TABLE audit_log (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  actor_role text NOT NULL,
  actor_id text NOT NULL,
  action text NOT NULL,
  subject_type text NOT NULL,
  subject_id text NOT NULL,
  reason text,
  data jsonb NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX audit_log_by_subject ON audit_log (subject_id, id);

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_log
  FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE notification_outbox (
  seq bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  id uuid NOT NULL UNIQUE,
  type text NOT NULL,
  data jsonb NOT NULL,
  occurred_at timestamptz NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  -- What it is about, such as deal:<id>. Notices of one subject are sent one after another.
  subject text NOT NULL,
  -- Its place in the list of events. Unlike seq, it is given after the commit.
  position bigint,
  delivered_at timestamptz,
  failures integer NOT NULL DEFAULT 0,
  last_failure text,
  retry_at timestamptz
);
CREATE UNIQUE INDEX notification_outbox_by_position ON notification_outbox (position) WHERE position IS NOT NULL;
CREATE INDEX notification_outbox_unplaced ON notification_outbox (seq) WHERE position IS NULL;
CREATE INDEX notification_outbox_undelivered ON notification_outbox (seq) WHERE delivered_at IS NULL;
CREATE INDEX notification_outbox_to_retry ON notification_outbox (retry_at) WHERE delivered_at IS NULL AND failures > 0;
