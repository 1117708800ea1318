-- Payments that were held back before they were signed or requested, and what an operator made of each.
CREATE TABLE approvals (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  -- The id of a row in ton_transfers or in momo_payments.
  payment_id text NOT NULL,
  workflow_id text NOT NULL,
  subject_type text NOT NULL,
  subject_id text NOT NULL,
  -- Further subjects of the audit log. Whoever ruled on one of them had a hand in this payment.
  related_ids text[] NOT NULL,
  purpose text NOT NULL,
  asset text NOT NULL,
  amount numeric NOT NULL,
  destination text NOT NULL,
  memo text,
  cause text NOT NULL,
  status text NOT NULL DEFAULT 'pending' CHECK (status IN ('pending', 'approved', 'rejected')),
  decided_by text,
  reason text,
  created_at timestamptz NOT NULL DEFAULT now(),
  decided_at timestamptz,
  -- It counts no more: the payment has changed or ended, or its rejection has been carried out.
  closed_at timestamptz,
  CHECK ((status = 'pending') = (decided_by IS NULL))
);
CREATE INDEX approvals_by_payment ON approvals (payment_id, position);
CREATE UNIQUE INDEX approvals_one_open_per_payment ON approvals (payment_id) WHERE closed_at IS NULL;
CREATE INDEX approvals_pending ON approvals (position) WHERE status = 'pending' AND closed_at IS NULL;

-- What the daily limits count. A payment that is signed or requested again keeps its one row, with the later time.
CREATE TABLE unapproved_payments (
  payment_id text PRIMARY KEY,
  asset text NOT NULL,
  amount numeric NOT NULL,
  passed_at timestamptz NOT NULL
);
CREATE INDEX unapproved_payments_by_time ON unapproved_payments (asset, passed_at) INCLUDE (amount);

-- These are triggers so that no writer of a payment can leave an approval behind that is for something else.
CREATE FUNCTION close_momo_approval() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  UPDATE approvals SET closed_at = now() WHERE payment_id = NEW.id::text AND closed_at IS NULL AND status = 'pending';
  RETURN NULL;
END $$;

CREATE FUNCTION close_transfer_approval() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
  has_changed boolean := (OLD.destination, OLD.memo, OLD.amount_nano) IS DISTINCT FROM (NEW.destination, NEW.memo, NEW.amount_nano);
BEGIN
  UPDATE approvals SET closed_at = now()
  WHERE payment_id = NEW.id AND closed_at IS NULL AND (has_changed OR (status = 'pending' AND NEW.status <> 'pending'));
  RETURN NULL;
END $$;

CREATE TRIGGER close_approval AFTER UPDATE ON ton_transfers FOR EACH ROW EXECUTE FUNCTION close_transfer_approval();
CREATE TRIGGER close_approval AFTER UPDATE ON momo_payments
  FOR EACH ROW WHEN (NEW.kind = 'disbursement' AND NEW.status <> 'pending') EXECUTE FUNCTION close_momo_approval();
