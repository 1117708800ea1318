-- The usual design: a function call, and a commit, for each transfer. It has no keys, holds, versions or feed.

CREATE TABLE accounts (
  id bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  balance bigint NOT NULL DEFAULT 0,
  may_overdraw boolean NOT NULL DEFAULT true,
  CHECK (may_overdraw OR balance >= 0)
);

CREATE TABLE transfers (
  id bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  payer_id bigint NOT NULL REFERENCES accounts,
  payee_id bigint NOT NULL REFERENCES accounts,
  amount bigint NOT NULL CHECK (amount > 0),
  created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE entries (
  id bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  transfer_id bigint NOT NULL REFERENCES transfers,
  account_id bigint NOT NULL REFERENCES accounts,
  amount bigint NOT NULL,
  balance_after bigint NOT NULL
);
CREATE INDEX ON entries (account_id, id);
CREATE INDEX ON entries (transfer_id);

CREATE FUNCTION transfer(payer bigint, payee bigint, moved bigint) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE made bigint; payer_balance bigint; payee_balance bigint;
BEGIN
  PERFORM FROM accounts WHERE id IN (payer, payee) ORDER BY id FOR NO KEY UPDATE;
  UPDATE accounts SET balance = balance - moved WHERE id = payer RETURNING balance INTO STRICT payer_balance;
  UPDATE accounts SET balance = balance + moved WHERE id = payee RETURNING balance INTO STRICT payee_balance;
  INSERT INTO transfers (payer_id, payee_id, amount) VALUES (payer, payee, moved) RETURNING id INTO made;
  INSERT INTO entries (transfer_id, account_id, amount, balance_after)
  VALUES (made, payer, -moved, payer_balance), (made, payee, moved, payee_balance);
  RETURN made;
END $$;
