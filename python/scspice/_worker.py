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


def register() -> None:
    """Names that process to the library. Call it before the working directory can change."""
    _native.set_worker(sys.executable or "python3", ["-I", "-S", "-c", _SERVE, os.path.abspath(_native.__file__)])
