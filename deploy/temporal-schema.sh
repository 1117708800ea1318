#!/bin/sh
# Makes or upgrades Temporal's tables. On a database that is up to date, neither step changes anything.
set -eu

upgrade() {
  tool="temporal-sql-tool --plugin postgres12 --ep temporal-postgres --port 5432 --user temporal --db $1"
  $tool setup-schema -v 0.0
  $tool update-schema -d "/etc/temporal/schema/postgresql/v12/$2/versioned"
}

upgrade temporal temporal
upgrade temporal_visibility visibility
