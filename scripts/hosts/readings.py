"""Holds what ngspice printed, on stdin, to the values in the header of a test bench.

Usage: readings.py BENCH.cir
"""

import re
import sys
from pathlib import Path


def main() -> None:
    bench, printed = Path(sys.argv[1]).read_text(), sys.stdin.read()
    size, prefix = re.findall(r"to within (\S+) ([um]?)V", bench)[0]
    margin = float(size) * {"u": 1e-6, "m": 1e-3, "": 1}[prefix]
    expected = dict(re.findall(r"^\* +V(\d+) +\S+ +(\S+)$", bench, re.MULTILINE))
    found = dict(re.findall(r"^v(\d+) += +(\S+)", printed, re.MULTILINE))
    if not expected or found.keys() != expected.keys():
        sys.exit(f"ngspice did not measure what the bench lists:\n{printed}")
    worst = max(abs(float(found[name]) - float(value)) for name, value in expected.items())
    print(f"{len(found)} readings, at worst {1e3 * worst:.3f} mV off; {1e3 * margin:g} mV is allowed")
    sys.exit(worst > margin)


if __name__ == "__main__":
    main()
