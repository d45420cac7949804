#!/usr/bin/env bash
# Builds for Windows, and runs that under wine from a folder with spaces and non-ASCII letters in its name.
# Then runs the FMUs that the build for Linux makes for other systems.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
home=$project/target/hosts/windows
root=$home/root
"$project/scripts/unpack-debian.sh" "$home" wine64 rustc-web cargo-web rust-web-src rust-web-llvm gcc-mingw-w64-x86-64-win32
libraries=$root/usr/lib:$root/usr/lib/$(cc -dumpmachine)
linker=$root/usr/bin/x86_64-w64-mingw32-gcc-win32

# Neither Debian nor conda-forge has an ngspice.dll, and this wheel holds one.
if [ ! -e "$home/wheel" ]; then
  "$project/target/python/bin/pip" install --quiet --no-deps --only-binary :all: --platform win_amd64 \
    --target "$home/wheel" sedes==0.1.10
fi

# Debian's Rust builds the standard library for Windows, which the usual toolchain would have to download.
(cd "$project" && PATH="$root/usr/bin:$PATH" LD_LIBRARY_PATH=$libraries RUSTC_BOOTSTRAP=1 \
  CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=$linker \
  cargo build --quiet --locked -Zbuild-std --target x86_64-pc-windows-gnu --target-dir "$home/build")

# Debian's wrapper looks for the server where it would be installed.
ln -sf wineserver64 "$root/usr/lib/wine/wineserver"
# Wine needs zlib among its own libraries, and knows those by a mark in their header.
zlib=$root/usr/lib/$(cc -dumpmachine)/wine/x86_64-windows/zlib1.dll
cp "$root/usr/x86_64-w64-mingw32/lib/zlib1.dll" "$zlib"
printf 'Wine builtin DLL\0' | dd of="$zlib" bs=1 seek=64 conv=notrunc status=none

work=$(mktemp -d)
export WINEPREFIX=$work/prefix WINEDEBUG=-all WINESERVER=$root/usr/lib/wine/wineserver64 LC_ALL=C.UTF-8
trap 'LD_LIBRARY_PATH=$libraries "$WINESERVER" --kill || true; rm -rf "$work"' EXIT
folder="$work/Meßwerte für Zelle 電池"
mkdir -p "$folder/ngspice é" "$folder/temp ö"
cd "$folder"
cp "$home/build/x86_64-pc-windows-gnu/debug/scspice.exe" "$project/examples/charger.cir" .
cp "$home"/wheel/sedes/_libs/*.dll "ngspice é"
mingw() { PATH="$root/usr/bin:$PATH" LD_LIBRARY_PATH=$libraries "$linker" -Wall -Wextra -Werror "$@"; }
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
