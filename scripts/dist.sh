#!/usr/bin/env bash
# Leaves the page, the wheel and a zip for Windows in target/dist, and tries a copy of each outside the checkout.
# `make dist` builds the page and the wheel first.
set -euo pipefail
project=$(realpath "$(dirname "$0")/..")
dist=$project/target/dist
# shellcheck source=scripts/hosts/windows-tools.sh
source "$project/scripts/hosts/windows-tools.sh"
build_for_windows --release

wheel=$(basename "$project"/target/wheels/*.whl)
version=$(cut -d - -f 2 <<<"$wheel")
windows_name=scspice-$version-windows-x86_64
mkdir "$work/$windows_name" "$work/release"
cd "$work"
cp "$home/build/x86_64-pc-windows-gnu/release/scspice.exe" "$project/target/web/scspice.html" \
  "$project/README.md" "$project"/LICENSE-* "$windows_name"
python3 -m zipfile --create "release/$windows_name.zip" "$windows_name"
rm -r "$windows_name"
cp "$project/target/web/scspice.html" "$project/target/wheels/$wheel" release

python3 -m venv environment
environment/bin/pip install --quiet --disable-pip-version-check "release/$wheel"
glibc=$(objdump -T environment/lib/*/site-packages/scspice/_native*.so | grep -o 'GLIBC_[0-9.]*' | sort -V | tail -n 1)
printf '%s\n' "$glibc" GLIBC_2.17 | sort -V --check=quiet
environment/bin/python -c 'import scspice'
environment/bin/scspice cosim maxwell-25f
echo "The wheel needs $glibc, and works"

SCSPICE_PAGE=$work/release/scspice.html SCSPICE=$work/environment/bin/scspice node --test "$project/web/tests/ways.test.js"
echo "The page works"

python3 -m zipfile --extract "release/$windows_name.zip" .
cd "$windows_name"
# Windows has this library and Debian's wine does not. The zip has no ngspice, so one is lent for the trial.
mingw -shared -o bcryptprimitives.dll "$project/scripts/hosts/random.c" -ladvapi32
cp "$home"/wheel/sedes/_libs/*.dll .
scspice() {
  SCSPICE_NGSPICE="Z:${PWD//\//\\}\\ngspice.dll" LD_LIBRARY_PATH=$libraries "$root/usr/lib/wine/wine64" scspice.exe "$@"
}
scspice emit maxwell-25f --dialect ltspice -o cell.lib
"$work/environment/bin/scspice" emit maxwell-25f --dialect ltspice | cmp - cell.lib
scspice cosim maxwell-25f --lib cell.lib
echo "The zip for Windows works under wine"

# Only what has passed is left.
rm -rf "$dist"
cp -r "$work/release" "$dist"
ls -l "$dist"
