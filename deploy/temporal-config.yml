# Postgres holds no longer workflow id, so Temporal should refuse one by name.
limit.maxIDLength:
  - value: 255
# A rejection carries the update's arguments. With room for them, one that is too large is refused with its error code.
limit.blobSize.error:
  - value: 4194304
