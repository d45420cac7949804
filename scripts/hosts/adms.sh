#!/usr/bin/env bash
# ADMS, through which Xyce takes Verilog-A, parses the modules.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
root=$project/target/hosts/adms/root
"$project/scripts/unpack-debian.sh" "$project/target/hosts/adms" adms
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
scspice=$project/target/release/scspice

"$scspice" new --capacitance 25F --esr 25mOhm --voltage 3V --thermal-resistance 20K/W --thermal-capacitance 8J/K -o warm.toml
mapfile -t parts < <("$scspice" cells | cut -d ' ' -f 1)
parts+=(warm.toml 'zubieta-470f --series 3 --parallel 2 --spread 10% --balance 100')
for arguments in "${parts[@]}"; do
  # shellcheck disable=SC2086
  "$scspice" export $arguments --format verilog-a -o part.va 2>notes.txt
  if ! LD_LIBRARY_PATH=$root/usr/lib/$(cc -dumpmachine) "$root/usr/bin/admsXml" -I "$root/usr/include/adms" part.va >said.txt 2>&1 ||
    grep -qi 'error\|fatal' said.txt; then
    echo "ADMS refuses $arguments:" >&2
    cat said.txt >&2
    exit 1
  fi
done
echo "$(grep -o 'admsXml-[0-9.]*' said.txt) parses ${#parts[@]} modules"
