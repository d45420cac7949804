"""A program to freeze with PyInstaller. It notes each of its starts in a file, and co-simulates a cell."""

import sys
from pathlib import Path


def main() -> None:
    with Path(sys.executable).with_name("starts.txt").open("a") as starts:
        starts.write("started\n")
    if len(sys.argv) > 1:
        sys.exit("this program was started as ngspice's worker")
    # As late as a user's program may import it.
    import scspice

    sys.exit(not scspice.Model("kim-2600f").cosim().passed)


if __name__ == "__main__":
    main()
