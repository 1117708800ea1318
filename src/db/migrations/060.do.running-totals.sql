-- Sums over all history, kept up by triggers so that reading one costs the same at any size. No payment turns on them.
-- A total is the sum of its rows. It has one for each transaction that has changed it at the same time as another.
CREATE TABLE running_totals (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  name text COLLATE "C" NOT NULL,
  amount numeric NOT NULL
) WITH (fillfactor = 50);
CREATE INDEX running_totals_by_name ON running_totals (name);

-- Takes a row that is free, or else adds one. It never waits, so it has no place in the order of locks.
CREATE FUNCTION add_to_total(total text, change numeric) RETURNS void LANGUAGE plpgsql SET enable_seqscan = off AS $$
BEGIN
  IF coalesce(change, 0) = 0 THEN RETURN; END IF;
  UPDATE running_totals SET amount = amount + change
  WHERE id = (SELECT id FROM running_totals WHERE name = total LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED);
  IF NOT FOUND THEN INSERT INTO running_totals (name, amount) VALUES (total, change); END IF;
END $$;

CREATE FUNCTION utc_day(moment timestamptz) RETURNS text LANGUAGE sql STABLE
  RETURN to_char(moment AT TIME ZONE 'UTC', 'YYYY-MM-DD');

-- What each total stands for. The triggers below follow it.
CREATE VIEW counted_totals (name, amount) AS
SELECT 'wallets:TON', sum(balance_nano) FROM ton_wallets
UNION ALL SELECT 'wallets:USDT', sum(balance_nano) FROM jetton_wallets
UNION ALL SELECT figure || ':TON:' || wallet_address, amount FROM (
  SELECT wallet_address, sum(balance_change_nano) AS changes, sum(fees_nano) AS gas,
    sum(CASE direction WHEN 'IN' THEN amount_nano ELSE -amount_nano END) AS moved
  FROM ton_transactions WHERE deal_id IS NULL GROUP BY wallet_address
) sums, LATERAL (VALUES ('changes', changes), ('gas', gas), ('moved', moved)) AS figures (figure, amount)
UNION ALL SELECT figure || ':USDT:' || wallet_address, moved FROM (
  SELECT wallet_address, sum(CASE direction WHEN 'IN' THEN amount_nano ELSE -amount_nano END) AS moved
  FROM jetton_transactions WHERE deal_id IS NULL GROUP BY wallet_address
) sums, (VALUES ('changes'), ('moved')) AS figures (figure)
UNION ALL SELECT 'payments:UGX', sum(CASE kind WHEN 'collection' THEN -amount ELSE amount END)
  FROM momo_payments WHERE status = 'succeeded'
UNION ALL SELECT figure || ':' || asset || ':' || utc_day(day), amount FROM (
  SELECT asset, date_trunc('day', settled_at, 'UTC') AS day, sum(price_nano) AS volume, sum(commission_nano) AS revenue
  FROM deal_settlements JOIN deals ON id = deal_id GROUP BY 1, 2
) sums, LATERAL (VALUES ('volume', volume), ('revenue', revenue)) AS figures (figure, amount)
UNION ALL SELECT 'volume:UGX:' || utc_day(date_trunc('day', settled_at, 'UTC')), 2 * sum(stake)
  FROM game_sessions WHERE settled_at IS NOT NULL GROUP BY date_trunc('day', settled_at, 'UTC');

-- Corrects the totals after an edit that the triggers did not see. One statement reads both sides, so writers may go on.
CREATE FUNCTION recount_totals() RETURNS void LANGUAGE plpgsql SET jit = off AS $$
BEGIN
  PERFORM pg_advisory_xact_lock(hashtext(holdfast_scoped('holdfast.running_totals')));
  PERFORM add_to_total(name, sum(amount)) FROM (
    SELECT name COLLATE "C", amount FROM counted_totals UNION ALL SELECT name, -amount FROM running_totals
  ) sides GROUP BY name;
END $$;

CREATE FUNCTION count_wallet() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM add_to_total(TG_ARGV[0], NEW.balance_nano - coalesce(OLD.balance_nano, 0));
  RETURN NULL;
END $$;
CREATE TRIGGER counted AFTER UPDATE ON ton_wallets
  FOR EACH ROW WHEN (NEW.balance_nano <> OLD.balance_nano) EXECUTE FUNCTION count_wallet('wallets:TON');
CREATE TRIGGER counted AFTER UPDATE ON jetton_wallets
  FOR EACH ROW WHEN (NEW.balance_nano <> OLD.balance_nano) EXECUTE FUNCTION count_wallet('wallets:USDT');

-- Only a wallet of the platform's has transactions without end.
CREATE FUNCTION count_transaction() RETURNS trigger LANGUAGE plpgsql AS $$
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
END $$;
CREATE TRIGGER counted AFTER INSERT ON ton_transactions
  FOR EACH ROW WHEN (NEW.deal_id IS NULL) EXECUTE FUNCTION count_transaction('TON');
CREATE TRIGGER counted AFTER INSERT ON jetton_transactions
  FOR EACH ROW WHEN (NEW.deal_id IS NULL) EXECUTE FUNCTION count_transaction('USDT');

CREATE FUNCTION count_payment() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM add_to_total('payments:UGX', CASE NEW.kind WHEN 'collection' THEN -NEW.amount ELSE NEW.amount END
    * ((NEW.status = 'succeeded')::int - (OLD.status = 'succeeded')::int));
  RETURN NULL;
END $$;
CREATE TRIGGER counted AFTER UPDATE ON momo_payments
  FOR EACH ROW WHEN (NEW.status <> OLD.status) EXECUTE FUNCTION count_payment();

CREATE FUNCTION count_settlement() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE day text := (SELECT asset FROM deals WHERE id = NEW.deal_id) || ':' || utc_day(NEW.settled_at);
BEGIN
  PERFORM add_to_total('volume:' || day, NEW.price_nano), add_to_total('revenue:' || day, NEW.commission_nano);
  RETURN NULL;
END $$;
CREATE TRIGGER counted AFTER INSERT ON deal_settlements FOR EACH ROW EXECUTE FUNCTION count_settlement();

CREATE FUNCTION count_session() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM add_to_total('volume:UGX:' || utc_day(NEW.settled_at), 2 * NEW.stake);
  RETURN NULL;
END $$;
CREATE TRIGGER counted AFTER UPDATE ON game_sessions
  FOR EACH ROW WHEN (OLD.settled_at IS NULL AND NEW.settled_at IS NOT NULL) EXECUTE FUNCTION count_session();

SELECT recount_totals();
