-- Null where a deal has none, so that most deals stay out of the index.
ALTER TABLE deals ADD metadata jsonb;
CREATE INDEX deals_by_metadata ON deals USING gin (metadata jsonb_path_ops) WHERE metadata IS NOT NULL;
CREATE INDEX deals_by_creation ON deals (created_at);

-- Who caused the event, and why. Null in an alert that nobody caused, and in events from before these columns.
ALTER TABLE notification_outbox ADD actor jsonb, ADD reason text;

-- Signs checkout links. A link only reads, and whoever can read this row can read the deals too, so it needs no setting.
CREATE TABLE checkout_key (
  singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
  secret text NOT NULL DEFAULT gen_random_uuid()::text || gen_random_uuid()::text
);
INSERT INTO checkout_key DEFAULT VALUES;
