"""What PyInstaller needs to freeze a program that co-simulates. It finds this through the package's entry point."""

from pathlib import Path


def hook_folders() -> list[str]:
    """Where `rthooks.dat` is, which names the script that a frozen program runs before its own."""
    return [str(Path(__file__).parent)]
