-- An asset needs no row here to be used. The row says how people read its amounts, so it never changes.
CREATE TABLE ledger_assets (
  id text COLLATE "C" PRIMARY KEY,
  decimals smallint NOT NULL CHECK (decimals BETWEEN 0 AND 18),
  created_at timestamptz(3) NOT NULL DEFAULT now()
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON ledger_assets EXECUTE FUNCTION refuse_change();
INSERT INTO ledger_assets (id, decimals) VALUES ('TON', 9), ('USDT', 6), ('UGX', 0);

CREATE INDEX ON ledger_accounts (user_data_u128, id) WHERE user_data_u128 IS NOT NULL;
CREATE INDEX ON ledger_accounts (user_data_u64, id) WHERE user_data_u64 IS NOT NULL;
CREATE INDEX ON ledger_accounts (user_data_u32, id) WHERE user_data_u32 IS NOT NULL;
