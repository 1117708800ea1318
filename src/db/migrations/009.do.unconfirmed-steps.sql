-- The result of each workflow's last step, until the workflow is seen to hold it. A step commits here before Temporal
-- records it, and Temporal forgets an update whose workflow task it never recorded.
CREATE TABLE unconfirmed_steps (
  workflow_id text PRIMARY KEY,
  snapshot_fingerprint text NOT NULL,
  due_at timestamptz NOT NULL
);

-- Any workflow that is open now may have missed a step already.
INSERT INTO wakeups (workflow_id) SELECT workflow_id FROM open_workflows;

-- Fails a step that was held up so long that the deadline which it sets would be noticeably short. It is then retried.
CREATE FUNCTION assert_stored_by(latest timestamptz) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF clock_timestamp() > latest THEN
    RAISE EXCEPTION 'The step was held up for % too long to start a deadline', clock_timestamp() - latest;
  END IF;
END $$;
