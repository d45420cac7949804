#!/usr/bin/env bash
# Repeats the reference cases on the installed ngspice, on VACASK and on the newer ngspice, and co-simulates there too.
set -euo pipefail
cd "$(dirname "$0")/.."
suite() { cargo test --quiet --locked --test suite -- --test-threads 1 "$@"; }

ngspice --version | grep -o 'ngspice-[0-9]*'
suite --include-ignored --nocapture reference::

newer=$(scripts/newer-ngspice.sh target/newer-ngspice)
eval "$newer"
ngspice --version | grep -o 'ngspice-[0-9]*'
suite --nocapture every_case_in_ngspice
suite every_built_in_cell_agrees a_controller a_users_deck v0_holds at_rest
