"""The process in which ngspice runs: a bare interpreter that loads the native module and none of the caller's code."""

import os
import sys

from . import _native

_SERVE = """
import sys
from importlib.machinery import ExtensionFileLoader, ModuleSpec
loader = ExtensionFileLoader("_native", sys.argv[1])
module = loader.create_module(ModuleSpec("_native", loader, origin=sys.argv[1]))
loader.exec_module(module)
module.serve()
"""

# A frozen program has no interpreter but itself. Started with this argument, it is the worker from the moment that it
# imports this package. The hook in `_pyinstaller` makes that the first thing that it does.
_FROZEN_WORKER_ARGUMENT = "--scspice-ngspice-worker"


def register() -> None:
    """Names that process to the library. Call it before the working directory can change."""
    if not getattr(sys, "frozen", False):
        _native.set_worker(sys.executable or "python3", ["-I", "-S", "-c", _SERVE, os.path.abspath(_native.__file__)])
    elif sys.argv[1:] == [_FROZEN_WORKER_ARGUMENT]:
        _native.serve()
    else:
        _native.set_worker(sys.executable, [_FROZEN_WORKER_ARGUMENT])
