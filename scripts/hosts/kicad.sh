#!/usr/bin/env bash
# KiCad loads the symbols and netlists a schematic that uses one, and ngspice gets the bench's values from that.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
root=$project/target/hosts/kicad/root
"$project/scripts/unpack-debian.sh" "$project/target/hosts/kicad" --backports kicad
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
# KiCad complains that it is not where it was built for, which does no harm.
kicad() { HOME=$work LD_LIBRARY_PATH="$root/usr/lib:$root/usr/lib/$(cc -dumpmachine)" "$root/usr/bin/kicad-cli" "$@"; }
scspice=$project/target/release/scspice

"$scspice" new --capacitance 25F --esr 25mOhm --voltage 3V --thermal-resistance 20K/W --thermal-capacitance 8J/K -o warm.toml
for arguments in kim-2600f 'zubieta-470f --series 6 --spread 10% --name string' 'warm.toml --thermal-pin'; do
  rm -rf pictures part.* bench.cir
  # shellcheck disable=SC2086
  "$scspice" emit $arguments -o part.lib --kicad part.kicad_sym --bench bench.cir
  mkdir pictures
  kicad sym export svg -o pictures part.kicad_sym
  test -n "$(find pictures -name '*.svg' -size +1)"
  python3 "$project/scripts/hosts/schematic.py" part.kicad_sym bench.cir >part.kicad_sch
  kicad sch export netlist --format spice -o part.cir part.kicad_sch
  ngspice -b part.cir | python3 "$project/scripts/hosts/readings.py" bench.cir
  echo "KiCad $(kicad version): $arguments works"
done
