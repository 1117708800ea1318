#!/bin/sh
# Version 0.1.0 kept Temporal's databases in Holdfast's Postgres. This copies them to Temporal's own, once.
# It is safe to interrupt and to repeat. It deletes nothing, and never writes over a database that has tables.
set -eu

old() { PGPASSWORD=$POSTGRES_PASSWORD "$@" --host "$OLD_HOST" --port "${OLD_PORT:-5432}" --username postgres; }
new() { PGPASSWORD=$TEMPORAL_DB_PASSWORD "$@" --host "$NEW_HOST" --port "${NEW_PORT:-5432}" --username temporal; }
ask() { "$1" psql --no-psqlrc --quiet --tuples-only --no-align --dbname "$2" --command "$3"; }

left=$(ask old postgres "SELECT datname FROM pg_database WHERE datname IN ('temporal', 'temporal_visibility')")
if [ -z "$left" ]; then exit 0; fi

# A Temporal that still runs must not write behind the copy.
ask old postgres "ALTER ROLE temporal NOLOGIN"
ask old postgres "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE usename = 'temporal'" >/dev/null

# Not a pipe, which would hide a dump that failed half way.
dump=$(mktemp)
trap 'rm -f "$dump"' EXIT
for database in $left; do
  tables=$(ask new "$database" "SELECT count(*) FROM pg_stat_user_tables")
  if [ "$tables" = 0 ]; then
    old pg_dump --format custom --file "$dump" --dbname "$database"
    new pg_restore --single-transaction --no-owner --no-acl --no-comments --dbname "$database" <"$dump"
    ask new "$database" ANALYZE 2>/dev/null
    echo "Copied the database $database to $NEW_HOST"
  else
    echo "$NEW_HOST has the database $database already, and keeps it"
  fi
done

# Under another name, an old copy can never be taken for Temporal's present state.
for database in $left; do
  ask old postgres "ALTER DATABASE $database RENAME TO ${database}_moved"
done
