-- Named operators and API keys. A token has 256 random bits, so a plain hash of it cannot be searched.
CREATE TABLE access_tokens (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  kind text NOT NULL CHECK (kind IN ('operator', 'apiKey')),
  name text NOT NULL,
  token_hash text NOT NULL UNIQUE,
  -- An operator's role, or a key's scopes.
  rights jsonb NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  revoked_at timestamptz
);
CREATE UNIQUE INDEX access_tokens_one_per_name ON access_tokens (kind, lower(name)) WHERE revoked_at IS NULL;

-- Whoever reaches Temporal can put any name in an update. The API notes here those whose sender showed a token for it.
CREATE TABLE proven_commands (
  workflow_id text NOT NULL,
  update_id text NOT NULL,
  -- Of the update's name and argument, which holds the operator's name.
  fingerprint text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (workflow_id, update_id, fingerprint)
);

ALTER TABLE audit_log ADD COLUMN actor_proven boolean NOT NULL DEFAULT false;
