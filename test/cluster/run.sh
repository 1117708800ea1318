#!/bin/sh
# The upgrade from the release, and then the drill, each on a new cluster. Arguments go to the drill.
set -e
node test/cluster/upgrade.ts
exec node test/drill/main.ts --cluster --kills 8 "$@"
