#!/usr/bin/env bash
# Installs the committed sources from a git URL and from `cargo package`, and uses each binary in an empty folder.
# Then installs them with pip, and tests that package.
set -euo pipefail
project=$(realpath "$(dirname "$0")/..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Shared by both ways, so that other people's crates are built once.
export CARGO_TARGET_DIR="$work/target"

use() {
  cd "$(mktemp -d -p "$work")"
  "$1/bin/scspice" emit kim-2600f --dialect ltspice -o kim.lib --symbol kim.asy --bench bench.cir
  "$1/bin/scspice" impedance cole-100mf --band 1mHz..1kHz -o synthetic.csv
  "$1/bin/scspice" fit synthetic.csv --kind relaxation -o cell.toml
  "$1/bin/scspice" cosim cell.toml
  echo "installed from $(basename "$1"): works"
}

git clone --quiet "$project" "$work/clone"
cargo install --quiet --locked --git "file://$work/clone" scspice --root "$work/git"
use "$work/git"

cd "$work/clone"
cargo package --quiet --workspace --exclude scspice-python --exclude scspice-web --exclude scspice-fixtures --locked --no-verify
mkdir "$work/unpacked"
for crate in "$CARGO_TARGET_DIR"/package/*.crate; do tar -xzf "$crate" -C "$work/unpacked"; done
cd "$work/unpacked"
# The packages stand in for the registry, which has none of them.
patches=()
for folder in scspice-[a-z]*; do patches+=(--config "patch.crates-io.${folder%-*}.path='$PWD/$folder'"); done
cargo install --quiet --path scspice-[0-9]* --root "$work/package" "${patches[@]}"
use "$work/package"

"$work/clone/scripts/test-wheel.sh" "$work/clone"
