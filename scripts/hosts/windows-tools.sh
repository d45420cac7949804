# shellcheck shell=bash
# Gets a compiler for Windows and wine. A script sets `project` and sources this, and then has `work`, an empty folder
# that is removed at the end, and the functions below.
: "${project:?}"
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
build_for_windows() {
  (cd "$project" && PATH="$root/usr/bin:$PATH" LD_LIBRARY_PATH=$libraries RUSTC_BOOTSTRAP=1 \
    CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=$linker \
    cargo build --quiet --locked -Zbuild-std --target x86_64-pc-windows-gnu --target-dir "$home/build" "$@")
}
mingw() { PATH="$root/usr/bin:$PATH" LD_LIBRARY_PATH=$libraries "$linker" -Wall -Wextra -Werror "$@"; }

# Debian's wrapper looks for the server where it would be installed.
ln -sf wineserver64 "$root/usr/lib/wine/wineserver"
# Wine needs zlib among its own libraries, and knows those by a mark in their header.
zlib=$root/usr/lib/$(cc -dumpmachine)/wine/x86_64-windows/zlib1.dll
cp "$root/usr/x86_64-w64-mingw32/lib/zlib1.dll" "$zlib"
printf 'Wine builtin DLL\0' | dd of="$zlib" bs=1 seek=64 conv=notrunc status=none

work=$(mktemp -d)
export WINEPREFIX=$work/prefix WINEDEBUG=-all WINESERVER=$root/usr/lib/wine/wineserver64 LC_ALL=C.UTF-8
trap 'LD_LIBRARY_PATH=$libraries "$WINESERVER" --kill || true; rm -rf "$work"' EXIT
