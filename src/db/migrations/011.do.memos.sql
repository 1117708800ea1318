-- A memo goes with its address as a text comment. An exchange credits coins by it.
ALTER TABLE deals
  ADD COLUMN payout_memo text,
  ADD COLUMN refund_memo text;

ALTER TABLE ton_transfers
  ADD COLUMN memo text,
  -- What a change of address has moved from amount_nano to withheld_nano. It is negative for a cheaper address.
  ADD COLUMN repriced_nano bigint NOT NULL DEFAULT 0,
  -- The least gas that a retry provides, once the chain has skipped the transfer.
  ADD COLUMN raised_reserve_nano bigint NOT NULL DEFAULT 0;
