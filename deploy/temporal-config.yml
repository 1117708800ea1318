# Postgres holds no longer workflow id, so Temporal should refuse one by name.
limit.maxIDLength:
  - value: 255
