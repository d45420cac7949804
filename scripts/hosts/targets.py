"""FMUs for other systems, by zig and by MinGW. Those for Windows run under wine, and those for Linux in FMPy.

Usage: targets.py WINE MINGW, with zig on the PATH and importer.exe in the working folder.
"""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
from parts import Part, columns, compare, parts, scspice


def binaries(part: Part, flags: str = "", compiler: str = "") -> list[str]:
    """Exports and unpacks the part, and returns the paths of its binaries."""
    os.environ["CC"] = compiler
    scspice(f"export {part.arguments} --name part --format fmu -o part.fmu {flags}")
    with zipfile.ZipFile("part.fmu") as archive:
        archive.extractall()
        return sorted(name for name in archive.namelist() if name.startswith("binaries/"))


def expect(found: object, expected: object) -> None:
    if found != expected:
        sys.exit(f"expected {expected}, and found {found}")


def under_wine(wine: str, part: Part) -> list[float]:
    guid = fmpy.read_model_description("part.fmu").guid
    command = [wine, "importer.exe", r"binaries\win64\part.dll", guid, str(part.initial), str(part.current)]
    return columns(subprocess.check_output(command, text=True, timeout=300).splitlines())["voltage"]


def main() -> None:
    wine, mingw = sys.argv[1:]
    darwin, linux, windows = "binaries/darwin64/part.dylib", "binaries/linux64/part.so", "binaries/win64/part.dll"
    for part in parts():
        native = part.native(f"charge at {part.current} A for 60 s")["voltage"]
        expect(binaries(part, "--target win64 --target linux64 --target darwin64"), [darwin, linux, windows])
        compare(f"win64 by zig, {part.name}", under_wine(wine, part), native)
        start = {"V0": part.initial, "current": part.current}
        found = fmpy.simulate_fmu("part.fmu", stop_time=60, output_interval=1, start_values=start)
        compare(f"linux64 by zig, {part.name}", list(found["voltage"]), native)

    # Nothing here runs a library for macOS, so `file` only looks at it.
    kind = subprocess.check_output(["file", "--brief", darwin], text=True)
    expect(kind.split(",")[0], "Mach-O 64-bit x86_64 dynamically linked shared library")
    content = Path(darwin).read_bytes()
    expect((b"\0_fmi2DoStep\0" in content, b"part_fmi2DoStep" in content), (True, False))

    # A cross compiler's binary is filed under the system that it is for, and stands in for no other.
    expect(binaries(part, compiler=mingw), [windows])
    compare(f"win64 by MinGW, {part.name}", under_wine(wine, part), native)
    expect(binaries(part, "--target linux64", compiler=mingw), [linux])
    for triple, path in [
        ("aarch64-linux-gnu", "binaries/aarch64-linux/part.so"),
        ("aarch64-macos", "binaries/aarch64-darwin/part.dylib"),
        ("x86-linux-gnu", "binaries/linux32/part.so"),
    ]:
        expect(binaries(part, compiler=f"python-zig cc -target {triple}"), [path])
    print("Each cross compiler's binary is in its own folder")


if __name__ == "__main__":
    main()
