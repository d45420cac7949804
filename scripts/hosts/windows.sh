#!/usr/bin/env bash
# Builds for Windows, and runs that under wine from a folder with spaces and non-ASCII letters in its name.
# Then runs the FMUs that the build for Linux makes for other systems.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
# shellcheck source=scripts/hosts/windows-tools.sh
source "$project/scripts/hosts/windows-tools.sh"
build_for_windows --profile dev

folder="$work/Meßwerte für Zelle 電池"
mkdir -p "$folder/ngspice é" "$folder/temp ö"
cd "$folder"
cp "$home/build/x86_64-pc-windows-gnu/debug/scspice.exe" "$project/examples/charger.cir" .
cp "$home"/wheel/sedes/_libs/*.dll "ngspice é"
mingw -shared -o bcryptprimitives.dll "$project/scripts/hosts/random.c" -ladvapi32
there="Z:${folder//\//\\}"
windows() { SCSPICE_NGSPICE="$there\\ngspice é\\ngspice.dll" LD_LIBRARY_PATH=$libraries "$root/usr/lib/wine/wine64" "$@"; }
scspice() { windows scspice.exe "$@"; }
linux=$project/target/release/scspice
windows reg add 'HKCU\Environment' /v TMP /d "$there\\temp ö" /f
windows cmd /c set TMP | grep -a "temp "

scspice emit zubieta-470f --dialect ltspice -o "$there\\Zelle ü.lib" --symbol "Zelle ü.asy" --bench "ngspice é\\bench.cir"
"$linux" emit zubieta-470f --dialect ltspice | cmp - "Zelle ü.lib"
grep -F '"../Zelle ü.lib"' "ngspice é/bench.cir"
scspice emit zubieta-470f -o 'C:\elsewhere.lib' --bench other.cir
grep -F '"C:/elsewhere.lib"' other.cir

scspice impedance cole-100mf --band 1mHz..1kHz -o "Spektrum ä.csv"
scspice fit "$there\\Spektrum ä.csv" --kind relaxation -o "Zelle ü.toml"
"$linux" compare "Zelle ü.toml" "Spektrum ä.csv" --json | python3 -c 'import json, sys; assert json.load(sys.stdin)["rms"] < 1e-3'
if scspice fit "Spektrum ä.csv" -o "SPEKTRUM ä.CSV"; then
  echo "an input was overwritten" >&2
  exit 1
fi

scspice cosim "Zelle ü.toml"
scspice cosim zubieta-470f --lib "Zelle ü.lib" --circuit cycle
printf 'a deck with an include\r\n.include "ngspice é\\Teile ü.inc"\r\n.tran 1m 1\r\n.end\r\n' >"Schaltung ü.cir"
printf 'I1 0 top 10\r\nX1 top 0 kim-2600f V0=1\r\n' >"ngspice é/Teile ü.inc"
scspice cosim kim-2600f --circuit "$there\\Schaltung ü.cir" -o "Kurven ü.raw"
scspice cosim kim-2600f --circuit charger.cir --mode both

scspice export kim-2600f --format fmu -o "Einheit ü.fmu" 2>&1 | grep -F binaries/win64/kim_2600f.dll
python3 -m zipfile --extract "Einheit ü.fmu" unit
mingw -shared -DFMI2_OVERRIDE_FUNCTION_PREFIX -o kim_2600f.dll unit/sources/fmu.c
test -z "$(ls -A "temp ö")"
echo "Windows, under $(windows --version): works"

cd "$work"
mingw -o importer.exe "$project/scripts/hosts/importer.c"
PATH="$project/target/release:$project/target/python/bin:$PATH:$root/usr/bin" LD_LIBRARY_PATH=$libraries \
  python3 -B "$project/scripts/hosts/targets.py" "$root/usr/lib/wine/wine64" "$linker"
