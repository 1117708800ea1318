#!/bin/sh
# Makes or upgrades Temporal's tables. On a database that is up to date, neither step changes anything.
# The tool reads SQL_HOST, SQL_PORT and SQL_PASSWORD, and has the schemas built in.
set -eu

upgrade() {
  tool="temporal-sql-tool --plugin postgres12 --user temporal --db $1"
  $tool setup-schema -v 0.0
  $tool update-schema --schema-name "postgresql/v12/$2"
}

upgrade temporal temporal
upgrade temporal_visibility visibility
