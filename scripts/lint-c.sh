#!/usr/bin/env bash
# Runs cppcheck on the C of an FMU, of which one file exists only once it is exported, and on the other C.
# Usage: lint-c.sh SCSPICE
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$1" export zubieta-470f --series 2 --parallel 2 --spread 5% --format fmu -o "$work/unit.fmu"
python3 -m zipfile --extract "$work/unit.fmu" "$work"
# The standard fixes which parameters are const.
cppcheck --quiet --std=c99 --enable=warning,style,performance,portability --suppress=constParameter --error-exitcode=1 \
  "$work/sources/fmu.c" scripts/hosts
