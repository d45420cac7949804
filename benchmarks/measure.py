"""Timing whole processes, and reading what they wrote."""

import array
import bisect
import resource
import subprocess
import time
from pathlib import Path

Waveform = list[tuple[float, float]]


def run(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def seconds(*commands: list[str], rounds: int = 7) -> list[float]:
    """The least wall time of each command. They take turns, so that all meet the same machine."""
    best = [float("inf")] * len(commands)
    for _ in range(rounds):
        for k, command in enumerate(commands):
            start = time.perf_counter()
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def cpu_seconds(command: list[str]) -> tuple[float, str]:
    """The CPU time of a command on all cores, and what it printed."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    printed = run(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, printed


def instructions(command: list[str]) -> int:
    """How many a command executes, which the machine's other work does not change."""
    run("valgrind", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=counts.txt", *command)
    return int(Path("counts.txt").read_text().split("\nsummary:")[1].split()[0])


def megabytes(command: list[str]) -> float:
    """The peak resident memory of a command."""
    run("/usr/bin/time", "-f", "%M", "-o", "memory.txt", *command)
    return int(Path("memory.txt").read_text()) / 1024


def read_raw(path: str) -> Waveform:
    """A binary raw file of time and one voltage."""
    values = array.array("d", Path(path).read_bytes().split(b"Binary:\n", 1)[1])
    return list(zip(values[0::2], values[1::2], strict=True))


def read_csv(path: str) -> Waveform:
    rows = (line.split(",") for line in Path(path).read_text().splitlines()[1:])
    return [(float(row[0]), float(row[1])) for row in rows]


def sampled(waveform: Waveform, at: list[float]) -> Waveform:
    """A waveform at other times, by straight lines."""
    times = [point[0] for point in waveform]
    points = []
    for moment in at:
        k = min(max(bisect.bisect_left(times, moment), 1), len(waveform) - 1)
        (t0, v0), (t1, v1) = waveform[k - 1], waveform[k]
        points.append((moment, v0 + (v1 - v0) * (moment - t0) / (t1 - t0)))
    return points


def largest_gap(sparse: Waveform, dense: Waveform) -> float:
    """The largest difference at the times of `sparse`, after time zero."""
    found = sampled(dense, [point[0] for point in sparse[1:]])
    return max(abs(a[1] - b[1]) for a, b in zip(found, sparse[1:], strict=True))
