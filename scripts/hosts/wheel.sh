#!/usr/bin/env bash
# The wheel needs no glibc after 2.17, finds conda-forge's ngspice, and co-simulates when PyInstaller has frozen it.
# Usage: wheel.sh WHEEL
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
wheel=$(realpath "$1")
conda=$project/target/hosts/ngspice
"$project/scripts/unpack-conda.sh" "$conda" ngspice-lib=41
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
python3 -m venv environment
environment/bin/pip install --quiet --disable-pip-version-check "$wheel" pyinstaller==6.22.3

glibc=$(objdump -T environment/lib/*/site-packages/scspice/_native*.so | grep -o 'GLIBC_[0-9.]*' | sort -V | tail -n 1)
echo "The wheel needs $glibc"
printf '%s\n' "$glibc" GLIBC_2.17 | sort -V --check=quiet

CONDA_PREFIX=$conda environment/bin/scspice cosim kim-2600f | tee said.txt
grep -q 'ngspice[- ]41' said.txt

for form in onedir onefile; do
  environment/bin/pyinstaller --log-level ERROR "--$form" --distpath "$form" "$project/scripts/hosts/frozen.py"
  "$(find "$form" -type f -name frozen)"
  test "$(cat "$(find "$form" -name starts.txt)")" = started
  echo "PyInstaller $(environment/bin/pyinstaller --version), --$form: works"
done
