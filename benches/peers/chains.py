"""Runs exactq, SciPy's symmetric Gauss-Seidel and Storm on the long run of the workstation cluster."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from compare import OWN_DIGITS, correct_digits, duration, install_peers

PEERS = {"scipy": "1.17.1", "stormpy": "2.0.0"}
TARGET_BYTES = 1 << 30
# Runs are repeated until there are so many or they have taken this long, and the median counts.
REPEATS, REPEAT_SECONDS = 5, 10.0


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int
    output: str


def run(command: list[str], cap_seconds: float) -> Run | None:
    """None if it passed the cap."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout
        cap = threading.Timer(cap_seconds, child.kill)
        cap.start()
        output = child.stdout.read()
        cap.cancel()
        _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status != 0 and seconds < cap_seconds:
        sys.exit(f"error: {' '.join(command)} failed")
    return Run(seconds, 1024 * usage.ru_maxrss, output) if status == 0 else None


def repeated(command: list[str], cap_seconds: float) -> list[Run]:
    runs: list[Run] = []
    while len(runs) < REPEATS and sum(one.seconds for one in runs) < REPEAT_SECONDS:
        if (one := run(command, cap_seconds)) is None:
            break
        runs.append(one)
    return runs


def compare(stations: int, exactq: str, python: Path, folder: Path, cap_seconds: float) -> str:
    """Prints a row for each solver, and returns the verdict."""
    here = Path(__file__).parent
    # In a process of its own, since a child's peak of memory starts from its parent's.
    subprocess.run([sys.executable, str(here / "workstations.py"), str(stations), str(folder)], check=True)

    def row(solver: str, seconds: float, runs: list[Run], value: float, digits: str) -> None:
        memory = max(one.peak_bytes for one in runs) >> 20
        print(f"| {stations} | {solver} | {duration(seconds)} | {memory} MiB | {value!r} | {digits} |", flush=True)

    solve = [exactq, "solve", "model=ctmc", f"file={folder / 'prism.tra'}", f"labels={folder / 'prism.lab'}"]
    runs = repeated(solve, cap_seconds)
    if not runs:
        return "missed: exactq is over the time cap"
    with subprocess.Popen([*solve, "--format", "csv"], stdout=subprocess.PIPE, text=True) as listing:
        assert listing.stdout
        (cells,) = (line.split(",") for line in listing.stdout if line.startswith("labels.premium,"))
    value, error = Decimal(cells[1]), Decimal(cells[2])
    ours, digits = statistics.median(one.seconds for one in runs), correct_digits(float(value), value, error)
    row("exactq", ours, runs, float(value), f"{digits}, by its error")
    is_met = digits >= OWN_DIGITS and all(one.peak_bytes < TARGET_BYTES for one in runs)
    leads = []
    for peer in PEERS:
        runs = repeated([str(python), str(here / "chain_worker.py"), peer, str(folder)], cap_seconds)
        if not runs:
            print(f"| {stations} | {peer} | over the time cap | | | |", flush=True)
            continue
        theirs, found = statistics.median(float(one.output.split()[-2]) for one in runs), runs[0].output.split()[-1]
        row(peer, theirs, runs, float(found), str(correct_digits(float(found), value, error)))
        leads.append(f"{theirs / ours:.1f} times as fast as {peer}")
        is_met &= ours < theirs
    return f"{', '.join(leads)}; the target of the least time, 1 GiB and 12 digits is {'met' if is_met else 'missed'}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo bench --bench peers -- chains", description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[64, 128], metavar="N", help="stations on each side")
    parser.add_argument("--seconds", type=float, default=120, help="the cap on one run's time (default: 120)")
    parser.add_argument("--python", type=Path, help="an interpreter that has the peers already")
    parser.add_argument("--exactq", required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="exactq-peers-") as name:
        folder = Path(name)
        python = arguments.python or install_peers(folder / "python", PEERS)
        print("exactq's time is that of the whole command. The peers' is without their start and their reading.\n")
        print("| N | Solver | Time | Peak memory | P(premium) | Correct digits |\n|---|---|---|---|---|---|")
        verdicts = [
            f"- N = {size}: {compare(size, arguments.exactq, python, folder, arguments.seconds)}."
            for size in arguments.sizes
        ]
    print("", *verdicts, sep="\n")


if __name__ == "__main__":
    main()
