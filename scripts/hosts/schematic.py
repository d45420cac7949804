"""Writes a KiCad schematic: the first symbol of a library, with the source and the analysis of a test bench.

Usage: schematic.py SYMBOLS.kicad_sym BENCH.cir
"""

import re
import sys
import uuid
from pathlib import Path

FONT = "(effects (font (size 1.27 1.27)))"


def main() -> None:
    library, bench = (Path(name).read_text() for name in sys.argv[1:])
    symbol = library[library.index("(symbol ") : library.rindex(")")]
    fields = dict(re.findall(r'\(property "([^"]*)" "([^"]*)"', symbol))
    start = re.findall(r"V0=\S+", bench)[0]
    fields |= {"Reference": "C1", "Sim.Params": fields["Sim.Params"].replace("V0=0", start)}
    directives = bench[bench.index("\nI1 ") + 1 : bench.index("\n.END")].replace("\n", "\\n")
    sheet = uuid.uuid4()
    # A symbol's y axis points up, and a sheet's down. A sheet's text reaches the deck if it starts with a dot.
    print(f"""(kicad_sch (version 20230121) (generator scspice) (uuid {sheet}) (paper "A4")
  (lib_symbols {symbol.replace('(symbol "', '(symbol "part:', 1)})
  (text ".title bench\\n{directives}" (at 20 20 0) {FONT})
  (global_label "P" (at 101.6 97.79 0) {FONT})
  (global_label "0" (at 101.6 105.41 0) {FONT})
  (symbol (lib_id "part:{fields["Value"]}") (at 101.6 101.6 0) (unit 1) (uuid {uuid.uuid4()})
    {" ".join(f'(property "{name}" "{value}" (at 105 101.6 0) {FONT})' for name, value in fields.items())}
    (instances (project "part" (path "/{sheet}" (reference "C1") (unit 1)))))
  (sheet_instances (path "/" (page "1"))))""")


if __name__ == "__main__":
    main()
