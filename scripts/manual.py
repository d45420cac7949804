"""Runs the commands of the manual's `console` blocks, and writes their output and their plots into the manual.

Usage: manual.py SCSPICE [--check]

With --check nothing is written, and the status is 1 if the manual no longer shows what the program does.

Each page runs in an empty folder of its own. A block that is opened with `file=NAME` is saved there. A command's output
may be cut short by a last line of three dots.
"""

import difflib
import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
BLOCK = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:[^\n]*\\\n)*[^\n]*)\n(.*?)(?=^\$ |\Z)", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
PROGRESS = re.compile(r"^[a-z -]+: \d+ % after [^\n]*\n", re.MULTILINE)
"""A line that only a slow run prints."""
ROUNDING = re.compile(r"[\d.]+ [fpnu]V\b")
"""A voltage so small that it follows the machine's arithmetic."""
CIRCUITS = {"branches": "zubieta-470f", "ladder": "funaki-pack", "porous": "kim-2600f", "relaxation": "cole-2700f"}
"""The built-in cell by which the page on models shows each kind."""
TOLERANCE = 0.03
"""The share by which a number may differ, since the last digits of a fit follow the machine's arithmetic."""


def run(command: str, folder: Path) -> str:
    """What a command prints on both of its streams."""
    finished = subprocess.run(
        command, shell=True, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False
    )
    if finished.returncode != 0:
        sys.exit(f"{command}\nended with status {finished.returncode}:\n{finished.stdout}")
    return PROGRESS.sub("", finished.stdout)


def with_output(page: str, folder: Path) -> str:
    """The page with what its commands print today."""

    def fill_command(found: re.Match[str]) -> str:
        output, shown = run(found[1], folder), found[2].splitlines()
        if shown[-1:] == ["..."]:
            output = "".join(f"{line}\n" for line in output.splitlines()[: len(shown) - 1]) + "...\n"
        return f"$ {found[1]}\n{output}"

    def fill_block(found: re.Match[str]) -> str:
        opening, text = found[1], found[2]
        if "file=" in opening:
            (folder / opening.split("file=")[1]).write_text(text, encoding="utf-8")
        return f"```console\n{COMMAND.sub(fill_command, text)}```" if opening == "console" else found[0]

    return BLOCK.sub(fill_block, page)


def draw_circuits(folder: Path) -> None:
    """Takes each kind's diagram from a report, on white so that it can be read on a dark page."""
    for kind, cell in CIRCUITS.items():
        run(f"scspice report {cell} -o report.html", folder)
        section = (folder / "report.html").read_text(encoding="utf-8").split("<h2>Circuit")[1]
        content = section[section.index("<svg") + len("<svg") : section.index("</svg>")]
        namespace = "" if "xmlns" in content else ' xmlns="http://www.w3.org/2000/svg"'
        picture = f'<svg{namespace} style="background: white"{content}</svg>\n'
        (folder / f"{kind}.svg").write_text(picture, encoding="utf-8")


def is_alike(old: str, new: str, slack: float) -> bool:
    """Whether two texts have the same words, and numbers within the tolerance or within `slack` of each other."""
    old, new = ROUNDING.sub("tiny", old), ROUNDING.sub("tiny", new)
    if NUMBER.sub("#", old).split() != NUMBER.sub("#", new).split():
        return False
    pairs = zip(NUMBER.findall(old), NUMBER.findall(new), strict=True)
    return all(math.isclose(float(a), float(b), rel_tol=TOLERANCE, abs_tol=slack) for a, b in pairs)


def current_files(page: Path) -> dict[Path, str]:
    """A page and its plots, as they should be."""
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {page: with_output(text, folder)}
        if page.name == "models.md":
            draw_circuits(folder)
        for plot in re.findall(r"\]\(images/([\w-]+\.svg)\)", text):
            files[DOCS / "images" / plot] = (folder / plot).read_text(encoding="utf-8")
    return files


def main() -> None:
    os.environ["PATH"] = f"{Path(sys.argv[1]).resolve().parent}{os.pathsep}{os.environ['PATH']}"
    outdated = []
    for page in sorted(DOCS.glob("*.md")):
        for path, new in current_files(page).items():
            old = path.read_text(encoding="utf-8") if path.exists() else ""
            if "--check" not in sys.argv:
                path.write_text(new, encoding="utf-8")
            elif not is_alike(old, new, slack=1 if path.suffix == ".svg" else 0):
                changes = difflib.unified_diff(old.splitlines(), new.splitlines(), lineterm="", n=0)
                outdated += [str(path), *(line[:200] for line in changes)]
    if outdated:
        sys.exit("\n".join([*outdated, "`make manual` brings the manual up to date."]))


if __name__ == "__main__":
    main()
