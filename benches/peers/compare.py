"""Installs the peers in a throwaway environment, and runs them and exactq on the same queues."""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import venv
from decimal import Decimal
from pathlib import Path

from cases import CASES, TARGET_BYTES, Case
from measure import Caps, Measurement, NoAnswerError, measure

PEERS = {"line-solver": "3.0.8", "most-queue": "2.9"}
# A peer counts as right with this many digits, and exactq must have more.
PEER_DIGITS = 8
OWN_DIGITS = 12
DOUBLE_DIGITS = 16


def install_peers(folder: Path, peers: dict[str, str]) -> Path:
    """Returns the environment's interpreter."""
    print("Installing the peers…", file=sys.stderr)
    venv.create(folder, with_pip=True)
    python = folder / "bin" / "python"
    pins = [f"{name}=={version}" for name, version in peers.items()]
    install = [str(python), "-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check", *pins]
    if subprocess.run(install, check=False).returncode != 0:
        sys.exit("error: the peers could not be installed")
    return python


def correct_digits(value: float, reference: Decimal, uncertainty: Decimal) -> int:
    """No more than the reference itself has."""
    if not math.isfinite(value):
        return 0
    relative = max(abs(Decimal(value) - reference), uncertainty) / reference
    return min(max(math.floor(-relative.log10()), 0), DOUBLE_DIGITS)


def reference_of(case: Case, ours: Measurement | None) -> tuple[Decimal, Decimal] | None:
    """A value and its uncertainty. Where no separate one is known, it is exactq's with its own error."""
    if case.reference is not None:
        return Decimal(case.reference), Decimal(10) ** -len(case.reference.partition(".")[2])
    if ours is None or ours.error is None:
        return None
    return Decimal(ours.value), Decimal(ours.error)


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.3g} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"


def verdict(case: Case, results: dict[str, Measurement], digits: dict[str, int]) -> str:
    ours = results.get("exactq")
    if ours is None or digits["exactq"] < OWN_DIGITS:
        return f"missed: exactq has no answer of {OWN_DIGITS} digits"
    right = [results[peer].seconds for peer in PEERS if digits.get(peer, 0) >= PEER_DIGITS]
    ratio = min(right, default=math.inf) / ours.seconds
    standing = f"{ratio:.1f} times as fast as the faster peer that is right" if right else "no peer is right"
    if case.target_seconds is not None:
        is_met = ours.seconds <= case.target_seconds and ours.memory_bytes <= TARGET_BYTES
        target = f"{case.target_seconds:g} s and {TARGET_BYTES >> 30} GiB"
    elif right and case.target_ratio is not None:
        is_met, target = ratio >= case.target_ratio, f"{case.target_ratio:g} times"
    else:
        return standing
    return f"{standing}; the target of {target} is {'met' if is_met else 'missed'}"


def compare(case: Case, commands: dict[str, list[str]], caps: Caps) -> str:
    """Prints a row for each solver, and returns the verdict."""
    results: dict[str, Measurement] = {}
    digits: dict[str, int] = {}
    for solver, command in commands.items():
        try:
            result = results[solver] = measure(command, case, caps)
        except NoAnswerError as reason:
            print(f"| {case.name} | {solver} | {reason} | | | |", flush=True)
            continue
        shown = "unknown"
        if reference := reference_of(case, results.get("exactq")):
            digits[solver] = correct_digits(result.value, *reference)
            shown = f"{digits[solver]}{'' if case.reference else ', by the error of exactq'}"
        time = duration(result.seconds) + (" a point" if case.points > 1 else "")
        cost = f"{time} | {result.memory_bytes / 2**20:.1f} MiB"
        print(f"| {case.name} | {solver} | {cost} | {result.value!r} | {shown} |", flush=True)
    return verdict(case, results, digits)


def main() -> None:
    names = [case.name for case in CASES]
    parser = argparse.ArgumentParser(prog="cargo bench --bench peers --", description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help=f"some of {', '.join(names)} (default: all)")
    parser.add_argument("--seconds", type=float, default=120, help="the cap on one solve's time (default: 120)")
    parser.add_argument("--gib", type=float, default=8, help="the cap on one solve's memory (default: 8)")
    parser.add_argument("--python", type=Path, help="an interpreter that has the peers already")
    parser.add_argument("--exactq", required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := sorted(set(arguments.models) - set(names)):
        parser.error(f"there is no model {unknown[0]}; choose from {', '.join(names)}")
    if not sys.platform.startswith("linux"):
        parser.error("memory is capped and measured as only Linux can")
    caps = Caps(arguments.seconds, int(arguments.gib * 2**30))

    with tempfile.TemporaryDirectory(prefix="exactq-peers-") as folder:
        python = arguments.python or install_peers(Path(folder), PEERS)
        worker = [str(python), str(Path(__file__).with_name("worker.py"))]
        commands = {"exactq": [arguments.exactq, "--worker"]} | {peer: [*worker, peer] for peer in PEERS}
        print(
            f"Load 0.9, {len(os.sched_getaffinity(0))} cores, caps of {caps.seconds:g} s and {arguments.gib:g} GiB.\n"
        )
        print("| Model | Solver | Time | Peak memory | Mean response | Correct digits |\n|---|---|---|---|---|---|")
        cases = [case for case in CASES if case.name in (arguments.models or names)]
        verdicts = [f"- {case.name}: {compare(case, commands, caps)}." for case in cases]
    print("", *verdicts, sep="\n")


if __name__ == "__main__":
    main()
