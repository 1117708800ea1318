-- What the console filters by date.
CREATE INDEX matchmaking_queue_by_creation ON matchmaking_queue (created_at);
CREATE INDEX game_sessions_by_creation ON game_sessions (created_at);
CREATE INDEX momo_payments_by_creation ON momo_payments (created_at);

-- The digits that a masked number shows, which the console's search takes.
CREATE INDEX players_by_masked_number ON players (left(msisdn, 6), right(msisdn, 3));
