-- The signing keys that workers have been given, by their public fingerprints.
CREATE TABLE ton_keys (
  key_id text PRIMARY KEY,
  added_at timestamptz NOT NULL DEFAULT now(),
  -- Set once a worker has started without the key, which it may only while the key guards nothing.
  retired_at timestamptz
);
INSERT INTO ton_keys (key_id, added_at) SELECT key_id, created_at FROM ton_wallets WHERE label = 'treasury';
