-- From here on, `refusals` counts every request that was certainly not taken, also one that never left.
ALTER TABLE momo_payments
  -- When the first request was counted.
  ADD requested_at timestamptz,
  -- Which requests, by their place in the count, `refusals` includes. So counting one can be repeated.
  ADD refused_requests integer[] NOT NULL DEFAULT '{}',
  -- The provider has accepted a request, or has shown the payment in answer to a look-up.
  ADD acknowledged boolean NOT NULL DEFAULT false,
  ADD shown boolean NOT NULL DEFAULT false,
  -- The first and the last of the look-ups in a row, since the last request, that were answered with "not found".
  ADD not_found_since timestamptz,
  ADD not_found_at timestamptz,
  -- How long such a row must be to fail a collection.
  ADD not_found_seconds integer NOT NULL DEFAULT 1800,
  -- The look-up that comes before a stake's payment deadline applies.
  ADD last_check text CHECK (last_check IN ('due', 'done')),
  -- A withdrawal's place among its player's, from which its reference follows. Older ones have none.
  ADD number integer,
  -- Set where another payment already has the reference for its id.
  ADD reused_reference uuid,
  -- The withdrawal repeats one that a restore forgot, and whose history ends in this status.
  ADD repeat_of text CHECK (repeat_of IN ('pending', 'completed', 'failed')),
  -- The highest number under which the provider showed a payout that this database never sent.
  ADD unknown_number integer;

CREATE INDEX momo_payments_by_reused_reference ON momo_payments (reused_reference) WHERE reused_reference IS NOT NULL;

-- Whether this database's mobile money is real. The first worker with a provider decides.
CREATE TABLE momo_environment (
  kind text NOT NULL CHECK (kind IN ('test', 'live')),
  only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row)
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON momo_environment
  FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- The latest spell of each kind of trouble with a provider, so that a spell raises one alert however many payments it hits.
CREATE TABLE momo_faults (
  provider text NOT NULL,
  -- The setting that is wrong, or '' for an outage.
  setting text NOT NULL,
  began_at timestamptz(3) NOT NULL,
  seen_at timestamptz(3) NOT NULL,
  PRIMARY KEY (provider, setting)
);
