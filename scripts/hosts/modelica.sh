#!/usr/bin/env bash
# PyFMI, OpenModelica and OMSimulator run FMUs, and must get the native solver's values.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
hosts=$project/target/hosts
"$project/scripts/unpack-conda.sh" "$hosts/pyfmi" pyfmi=2.21
"$project/scripts/unpack-conda.sh" "$hosts/openmodelica" openmodelica=1.27.1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export PATH=$project/target/release:$PATH PYTHONDONTWRITEBYTECODE=1

"$hosts/pyfmi/bin/python" "$project/scripts/hosts/linearise.py"
# OpenModelica compiles each model, with the compiler that its environment names once it is active.
micromamba run --prefix "$hosts/openmodelica" "$hosts/pyfmi/bin/python" "$project/scripts/hosts/openmodelica.py"
