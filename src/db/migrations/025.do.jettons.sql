-- The jetton that stands for an asset. Every jetton wallet's address follows from its row, so a row never changes.
CREATE TABLE ton_jettons (
  asset text PRIMARY KEY,
  master text NOT NULL UNIQUE,
  -- A BOC in base64.
  wallet_code text NOT NULL,
  layout text NOT NULL CHECK (layout IN ('tether', 'standard')),
  created_at timestamptz NOT NULL DEFAULT now()
);
