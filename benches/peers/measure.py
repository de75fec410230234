"""Runs one worker under caps on time and memory. Linux only, since memory is read from /proc."""

import contextlib
import json
import os
import select
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from cases import Case

# A quick solve is repeated for this long, and the median is taken.
REPEAT_SECONDS = 2.0
WATCH_SECONDS = 0.05
START_UP_SECONDS = 300.0
# Where these are set, they hold numpy to an older and slower kernel.
SLOWING_VARIABLES = {"OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"}
THREAD_VARIABLES = ["RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"]


@dataclass(frozen=True)
class Caps:
    seconds: float
    memory_bytes: int


@dataclass(frozen=True)
class Measurement:
    seconds: float
    # The peak of resident memory, less what start-up had taken.
    memory_bytes: int
    value: float
    # The solver's own estimate, if it gives one.
    error: float | None


class NoAnswerError(Exception):
    """The worker passed a cap, refused the model or crashed."""


def measure(command: list[str], case: Case, caps: Caps) -> Measurement:
    task = {
        "models": case.models(),
        "servers": case.servers,
        "initial": case.law.initial,
        "generator": case.law.generator,
        "arrival_rates": case.arrival_rates(),
        "repeat_seconds": REPEAT_SECONDS,
        "memory_bytes": caps.memory_bytes,
    }
    environment = {name: value for name, value in os.environ.items() if name not in SLOWING_VARIABLES}
    if case.threads is not None:
        environment |= dict.fromkeys(THREAD_VARIABLES, str(case.threads))
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log, env=environment, bufsize=0) as worker,
    ):
        try:
            ask(worker, json.dumps(task), Caps(START_UP_SECONDS, caps.memory_bytes))
            at_start = memory(worker.pid, "VmRSS")
            solve_caps = Caps(caps.seconds + REPEAT_SECONDS, at_start + caps.memory_bytes)
            result = json.loads(ask(worker, "go", solve_caps))
            peak = memory(worker.pid, "VmHWM")
        except EOFError:
            log.seek(0)
            last_words = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise NoAnswerError(f"ended with status {worker.wait()}: {last_words}") from None
        finally:
            worker.kill()
    if "failure" in result:
        raise NoAnswerError(result["failure"])
    seconds = statistics.median(result["seconds"]) / case.points
    return Measurement(seconds, peak - at_start, result["value"], result.get("error"))


def ask(worker: subprocess.Popen[bytes], line: str, caps: Caps) -> bytes:
    assert worker.stdin and worker.stdout
    # A worker that has ended is noticed by its missing reply.
    with contextlib.suppress(BrokenPipeError):
        worker.stdin.write(f"{line}\n".encode())
    deadline = time.monotonic() + caps.seconds
    # Resident memory is watched, because a limit on addresses would count what BLAS kernels reserve and never touch.
    while not select.select([worker.stdout], [], [], WATCH_SECONDS)[0]:
        if time.monotonic() > deadline:
            raise NoAnswerError("over the time cap")
        if memory(worker.pid, "VmRSS") > caps.memory_bytes:
            raise NoAnswerError("over the memory cap")
    if reply := worker.stdout.readline():
        return reply
    raise EOFError


def memory(pid: int, field: str) -> int:
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return 1024 * int(status.get(field, "0").split()[0])
