#!/usr/bin/env bash
# Unpacks ngspice from Debian's backports into a folder, beside the installed one, and prints the variables that
# select it. Installs nothing.
set -euo pipefail
folder=$(realpath -m "$1")
"$(dirname "$0")/unpack-debian.sh" "$folder" --backports ngspice libngspice0
mkdir -p "$folder/scripts"
sed "s|codemodel /usr|codemodel $folder/root/usr|" "$folder/root/usr/share/ngspice/scripts/spinit" >"$folder/scripts/spinit"
printf 'export SCSPICE_NGSPICE=%q\n' "$(find "$folder/root" -name libngspice.so.0)"
printf 'export SPICE_SCRIPTS=%q PATH=%q\n' "$folder/scripts" "$folder/root/usr/bin:$PATH"
