"""The M/PH/k queues that are compared, all at load 0.9."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Law:
    """A size law: as exactq's model file has it, and as the peers take it."""

    keys: dict[str, object]
    initial: list[float]
    generator: list[list[float]]
    mean: Fraction


def hyperexponential(probs: list[str], means: list[str]) -> Law:
    phases = range(len(probs))
    return Law(
        keys={"dist": "hyperexp", "probs": probs, "means": means},
        initial=[float(Fraction(prob)) for prob in probs],
        generator=[[float(-1 / Fraction(means[i])) if i == j else 0.0 for j in phases] for i in phases],
        mean=sum((Fraction(prob) * Fraction(mean) for prob, mean in zip(probs, means, strict=True)), Fraction()),
    )


def erlang(phases: int) -> Law:
    return Law(
        keys={"dist": "erlang", "phases": phases, "mean": 1},
        initial=[float(phase == 0) for phase in range(phases)],
        generator=[[phases * {0: -1.0, 1: 1.0}.get(j - i, 0.0) for j in range(phases)] for i in range(phases)],
        mean=Fraction(1),
    )


@dataclass(frozen=True)
class Case:
    name: str
    servers: int
    law: Law
    # The mean response from a separate implementation, where there is one.
    reference: str | None
    # The target: so many times the speed of the faster peer that is right, or so many seconds within TARGET_BYTES.
    target_ratio: float | None = None
    target_seconds: float | None = None
    # The loads of a sweep that ends at 0.9. Times are for one point.
    points: int = 1
    # For every solver. Without a number each may use all cores.
    threads: int | None = None

    def loads(self) -> list[Fraction]:
        return [Fraction(9, 10) - Fraction(step, 200) for step in reversed(range(self.points))]

    def models(self) -> list[dict[str, object]]:
        queue = {"model": "mgk", "servers": self.servers, "size": self.law.keys}
        return [queue | {"load": str(load)} for load in self.loads()]

    def arrival_rates(self) -> list[float]:
        return [float(load * self.servers / self.law.mean) for load in self.loads()]


TARGET_BYTES = 2 << 30

H2 = hyperexponential(["1/2", "1/2"], ["1/2", "3/2"])
H3 = hyperexponential(["0.9", "0.09", "0.01"], ["0.2", "3", "55"])

CASES = [
    Case("M/H2/4", 4, H2, "3.4439131567561837198", target_ratio=10, points=100, threads=1),
    Case("M/H2/100", 100, H2, "1.0256198256594639055", target_ratio=500),
    Case("M/H3/24", 24, H3, "6.33106096824600", target_ratio=10),
    Case("M/E4/16", 16, erlang(4), "1.23845007419743", target_ratio=200),
    Case("M/E8/12", 12, erlang(8), "1.31014312916237", target_seconds=30),
    Case("M/H2/1000", 1000, H2, "1.000006337201256", target_seconds=0.1),
]
