"""Times exactq's Python package beside Python peers, all in the interpreter that runs this file."""

import argparse
import contextlib
import math
import os
import statistics
import sys
import time
from collections.abc import Callable
from typing import TypeVar

import exactq
import numpy as np
from cases import CASES
from compare import PEER_DIGITS, duration
from worker import line_solver, most_queue

Result = TypeVar("Result")

REPEAT_SECONDS = 2.0
SOLVE_TARGET = 10
PERIODS = 1000
# In minutes: 80% of the calls are to be answered in 20 seconds.
INTERVAL, HANDLING, PATIENCE, ANSWER_TIME, SERVICE_LEVEL = 30, 3, 5, 1 / 3, 0.8


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    """The median of the rounds."""
    seconds: list[float] = []
    while sum(seconds) < REPEAT_SECONDS:
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def report(task: str, ours: float, peer: str, theirs: float, target: float, is_right: bool) -> None:
    verdict = "the answers differ" if not is_right else "met" if theirs >= target * ours else "missed"
    print(
        f"| {task} | {duration(ours)} | {peer} | {duration(theirs)} | {theirs / ours:.1f}× | {target:g}×: {verdict} |"
    )


def solve() -> None:
    case = CASES[0]
    assert case.reference
    model, loads, rates = exactq.Model(case.models()[0]), [float(load) for load in case.loads()], case.arrival_rates()
    law = np.array(case.law.initial), np.array(case.law.generator)
    with contextlib.redirect_stdout(sys.stderr):
        peers = {"line-solver": line_solver(case.servers, *law), "most-queue": most_queue(case.servers, *law)}

        def time_peer(name: str) -> tuple[float, float, str]:
            return *timed(lambda: [peers[name](rate) for rate in rates][-1]), name

        theirs, their_value, peer = min(map(time_peer, peers))
    models = [model.replace(load=load) for load in loads]
    ways: dict[str, Callable[[], float | None]] = {
        "a point of one sweep": lambda: model.sweep({"load": loads}).column("mean_response")[-1],
        "a call of solve": lambda: [one.solve()["mean_response"].value for one in models][-1],
    }
    for way, work in ways.items():
        ours, value = timed(work)
        values = [value or 0, their_value]
        is_right = all(math.isclose(found, float(case.reference), rel_tol=10**-PEER_DIGITS) for found in values)
        report(f"{case.name}, {way}", ours / case.points, peer, theirs / case.points, SOLVE_TARGET, is_right)


def staff(is_patient: bool, cap_seconds: float) -> None:
    from pyworkforce.queuing import ErlangA, ErlangC

    # From 10 to 200 erlangs, in an order in which any first few are a fair sample.
    calls = [100 + period * 1187 % 1901 for period in range(PERIODS)]
    patience = {} if is_patient else {"patience": {"dist": "exp", "mean": PATIENCE}}

    def ours() -> list[float | None]:
        model = exactq.Model(model="mgk", servers=1, arrival_rate=1, size={"dist": "exp", "mean": HANDLING}, **patience)
        forecast = {"arrival_rate": [count / INTERVAL for count in calls]}
        target = f"tails.0.service_level >= {SERVICE_LEVEL}"
        return model.find(least="servers", where=target, tail=ANSWER_TIME, each=forecast).answers

    def theirs() -> list[int]:
        start, answers = time.perf_counter(), []
        for count in calls:
            keys = {"transactions": count, "aht": HANDLING, "asa": ANSWER_TIME, "interval": INTERVAL}
            queue = ErlangC(**keys) if is_patient else ErlangA(**keys, patience=PATIENCE)
            answers.append(queue.required_positions(service_level=SERVICE_LEVEL)["raw_positions"])
            if time.perf_counter() - start > cap_seconds:
                break
        return answers

    (our_seconds, found), (their_seconds, expected) = timed(ours), timed(theirs)
    # The peer never looks below the offered load, where callers who hang up may leave the target within reach.
    floors = (0 if is_patient else math.ceil(count / INTERVAL / (1 / HANDLING)) for count in calls)
    is_right = all(max(one or 0, floor) == other for one, floor, other in zip(found, floors, expected, strict=False))
    peer = "pyworkforce" + (f", stopped after {len(expected)} periods" if len(expected) < PERIODS else "")
    report(f"{PERIODS:,} periods, Erlang {'C' if is_patient else 'A'}", our_seconds, peer, their_seconds, 1, is_right)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["solve", "staff"], help="run one half")
    parser.add_argument("--seconds", type=float, default=20, help="the cap on a peer's staffing (default: 20)")
    arguments = parser.parse_args()
    print(f"{os.cpu_count()} cores.\n\n| Task | exactq | Peer | Its time | Lead | Target |\n|---|---|---|---|---|---|")
    if arguments.only != "staff":
        solve()
    if arguments.only != "solve":
        staff(True, arguments.seconds)
        staff(False, arguments.seconds)


if __name__ == "__main__":
    main()
