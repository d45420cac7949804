#!/usr/bin/env bash
# Compiles web/ to WebAssembly, and leaves the module with its JavaScript in target/web/module.
# SCSPICE_WASM_RUST may name the folder of a Rust installation that has the target.
set -euo pipefail
cd "$(dirname "$0")/.."
target=wasm32-unknown-unknown

has_target() { [ -d "$(rustc --print target-libdir --target $target 2>/dev/null)" ]; }

# Prints the folder of the Rust to build with.
find_rust() {
  local conda=$PWD/target/web/rust
  if [ -n "${SCSPICE_WASM_RUST:-}" ]; then
    echo "$SCSPICE_WASM_RUST"
  elif has_target || { [ ! -e "$conda/packages.txt" ] && rustup target add $target >/dev/null 2>&1; }; then
    rustc --print sysroot
  elif [ -e "$conda/packages.txt" ] || command -v micromamba >/dev/null; then
    echo "rustup cannot add $target here, so conda-forge's Rust is used, from target/web/rust." >&2
    scripts/unpack-conda.sh "$conda" rust=1.96.0 rust-std-$target=1.96.0 && echo "$conda"
  else
    echo "The page needs Rust's target $target. Either install rustup and run 'rustup target add $target'," >&2
    echo "or put micromamba on the PATH, and this script gets a Rust with that target from conda-forge." >&2
    return 1
  fi
}

rust=$(find_rust)
# The stack is as large as a native program's. The page is handed on, so it does not name this machine's folders.
flags=(-Clink-arg=-zstack-size=8388608 "--remap-path-prefix=${CARGO_HOME:-$HOME/.cargo}=cargo" "--remap-path-prefix=$rust=rust")
RUSTC=$rust/bin/rustc CARGO_ENCODED_RUSTFLAGS=$(IFS=$'\x1f' && echo "${flags[*]}") \
  cargo build --locked --package scspice-web --profile web --target $target --target-dir target/web/build
cargo run --quiet --locked --manifest-path web/bindgen/Cargo.toml --target-dir target/web/bindgen -- \
  target/web/build/$target/web/scspice_web.wasm target/web/module
