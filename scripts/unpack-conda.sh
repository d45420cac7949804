#!/usr/bin/env bash
# Makes FOLDER an environment with packages from conda-forge. Installs nothing outside it but the package cache.
# Usage: unpack-conda.sh FOLDER PACKAGE...
set -euo pipefail
folder=$(realpath -m "$1")
shift
[ "$(cat "$folder/packages.txt" 2>/dev/null)" != "$*" ] || exit 0
if ! command -v micromamba >/dev/null; then
  echo "This needs micromamba on the PATH, to get from conda-forge: $*" >&2
  exit 1
fi
micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "$@" >&2
echo "$*" >"$folder/packages.txt"
