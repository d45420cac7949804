"""Runs before a frozen program's own code, so that none of that runs in a process that was started for ngspice."""

import sys

if sys.argv[1:] == ["--scspice-ngspice-worker"]:
    # With that argument, the import serves the parent process and never returns.
    import scspice  # noqa: F401
