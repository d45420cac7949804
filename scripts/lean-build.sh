#!/usr/bin/env bash
# Fails if the library without its default features still depends on the command line or on the bridge to ngspice.
set -euo pipefail
tree=$(cargo tree --package scspice --no-default-features --edges normal --prefix none --locked)
if grep -E '^(clap|ctrlc|indicatif|libloading|scspice-ngspice) ' <<<"$tree"; then
  echo "a build without default features depends on the crates above" >&2
  exit 1
fi
