"""The workstation cluster of Haverkort, Hermanns and Katoen (2000), in the files of PRISM and of Storm."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class Part(NamedTuple):
    failure_rate: float
    repair_rate: float


WORKSTATION, SWITCH, BACKBONE = Part(1 / 500, 2), Part(1 / 4000, 0.25), Part(1 / 5000, 0.125)
PARTS = (WORKSTATION, WORKSTATION, SWITCH, SWITCH, BACKBONE)
INSPECTION_RATE = 10


@dataclass(frozen=True)
class State:
    # The working units of each part, and the part that the one repairer is busy with.
    up: tuple[int, ...]
    busy: int | None

    def changed(self, part: int, step: int, busy: int | None) -> "State":
        return State(tuple(units + step * (index == part) for index, units in enumerate(self.up)), busy)

    def moves(self, full: tuple[int, ...]) -> Iterator[tuple["State", float]]:
        for index, part in enumerate(PARTS):
            if self.up[index] > 0:
                yield self.changed(index, -1, self.busy), round(self.up[index] * part.failure_rate, 9)
            if self.busy == index:
                yield self.changed(index, 1, None), part.repair_rate
            if self.busy is None and self.up[index] < full[index]:
                yield State(self.up, index), INSPECTION_RATE

    def largest_group(self) -> int:
        """The most working stations that can talk to one another."""
        sides = [stations * switch for stations, switch in zip(self.up[:2], self.up[2:4], strict=True)]
        return sum(sides) if all(self.up[2:]) else max(sides)


def write(stations: int, folder: Path) -> None:
    """Writes `prism.tra`, `storm.tra` and a `.lab` for each, with so many stations a side."""
    full = (stations, stations, 1, 1, 1)
    found = [State(full, None)]
    numbers = {found[0]: 0}
    transitions: list[str] = []
    for source, state in enumerate(found):
        row = []
        for target, rate in state.moves(full):
            if numbers.setdefault(target, len(found)) == len(found):
                found.append(target)
            row.append((numbers[target], rate))
        transitions += (f"{source} {target} {rate}\n" for target, rate in sorted(row))
    premium = [number for number, state in enumerate(found) if state.largest_group() >= stations][1:]
    texts = {
        "prism.tra": [f"{len(found)} {len(transitions)}\n", *transitions],
        "storm.tra": ["ctmc\n", *transitions],
        "prism.lab": ['0="init" 1="premium"\n0: 0 1\n', *(f"{number}: 1\n" for number in premium)],
        "storm.lab": ["#DECLARATION\ninit premium\n#END\n0 init premium\n", *(f"{at} premium\n" for at in premium)],
    }
    for name, lines in texts.items():
        (folder / name).write_text("".join(lines))


if __name__ == "__main__":
    write(int(sys.argv[1]), Path(sys.argv[2]))
