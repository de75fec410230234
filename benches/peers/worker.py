"""Times one peer inside the throwaway environment. It speaks as the worker in main.rs does."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

# The mean response at an arrival rate.
Solver = Callable[[float], float]


def line_solver(servers: int, initial: Any, generator: Any) -> Solver:
    from line_solver.api.qsys.mapphc import qsys_mapphc

    def solve(rate: float) -> float:
        # Its moments of the waiting time cost far more than the rest, so the mean comes from Little's law.
        result = qsys_mapphc([[-rate]], [[rate]], initial, generator, servers, max_num_comp=1, num_w_moms=0)
        return float(result.meanQueueLength) / rate

    return solve


def most_queue(servers: int, initial: Any, generator: Any) -> Solver:
    from most_queue.random.map_ph import MAPParams, PHParams
    from most_queue.theory.matrix.map_phc import MapPhCCalc

    def solve(rate: float) -> float:
        queue = MapPhCCalc(servers)
        queue.set_sources(MAPParams(D0=np.array([[-rate]]), D1=np.array([[rate]])))
        queue.set_servers(PHParams(alpha=initial, T=generator))
        # `run` would add a thousand probabilities.
        return float(queue.get_v()[0])

    return solve


def measure(solve: Solver, rates: list[float], repeat_seconds: float) -> dict[str, object]:
    seconds: list[float] = []
    while sum(seconds) < repeat_seconds:
        start = time.perf_counter()
        responses = [solve(rate) for rate in rates]
        seconds.append(time.perf_counter() - start)
    return {"seconds": seconds, "value": responses[-1]}


def main() -> None:
    # Whatever a peer prints must stay out of the replies.
    replies, sys.stdout = sys.stdout, sys.stderr
    task = json.loads(input())
    peer = {"line-solver": line_solver, "most-queue": most_queue}[sys.argv[1]]
    solve = peer(task["servers"], np.array(task["initial"]), np.array(task["generator"]))
    print("ready", file=replies, flush=True)
    sys.stdin.readline()
    try:
        result = measure(solve, task["arrival_rates"], task["repeat_seconds"])
    except MemoryError:
        result = {"failure": "over the memory cap"}
    print(json.dumps(result), file=replies, flush=True)
    sys.stdin.readline()


if __name__ == "__main__":
    main()
