#!/bin/sh
# Makes the namespace if it is missing, and sets how long finished workflows are kept.
set -eu

namespace() {
  temporal operator namespace "$@" --namespace "$TEMPORAL_NAMESPACE" --command-timeout 10s
}

retention="$((RETENTION_DAYS * 24))h"
# Temporal opens its port before it can serve.
for _ in $(seq 60); do
  namespace describe >/dev/null 2>&1 || namespace create --retention "$retention" || true
  if namespace update --retention "$retention"; then exit 0; fi
  sleep 2
done
echo "Temporal did not take the namespace $TEMPORAL_NAMESPACE" >&2
exit 1
