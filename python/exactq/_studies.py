"""The results of many solves: a sweep, a search, and a search for each row of a table."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any

from ._errors import Error, UnmetError, from_json
from ._report import Drawable
from ._solution import Number, Solution
from ._source import Source, make


@dataclass(frozen=True)
class Row:
    """One point of a study: the keys' values `at` it, a word for its `status`, and its `solution` or its `error`."""

    at: dict[str, Any]
    status: str
    solution: Solution | None = field(repr=False)
    error: Error | None = field(repr=False)

    def __getitem__(self, path: str) -> Number:
        """A number of its solution. Without one, this raises its error."""
        if self.solution is None:
            raise self.error or KeyError(path)
        return self.solution[path]


def _row(source: Source, index: int, facts: dict[str, Any]) -> Row:
    if facts["error"]:
        return Row(facts["at"], facts["status"], None, from_json(facts["error"]))
    return Row(facts["at"], facts["status"], Solution(make(source, "solution", {"index": index})), None)


class Sweep(Drawable):
    """A sequence of rows, one for each point of a grid. The last key changes fastest."""

    @cached_property
    def rows(self) -> list[Row]:
        """Every point, those that were refused too."""
        return [_row(self._source, index, facts) for index, facts in enumerate(self._source.json("rows"))]

    def column(self, path: str) -> list[float | None]:
        """The value at a path for each point, or None where there is none."""
        if self._source.is_live:
            return list(self._source.json("column", path))
        numbers = (row.solution.get(path) if row.solution is not None else None for row in self.rows)
        return [number.value if number else None for number in numbers]

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "rows": self.rows}


class Finding(Drawable):
    """The answer of a search. `finding[path]` is a number of the solution there.

    `best` is the row of the answer or, if there is none, of the value that came nearest. `neighbour` is the nearest
    value that fails. `message` says it all in a sentence.
    """

    _KEPT = (*Drawable._KEPT, "json")

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        facts = source.json("facts")
        self.status: str = facts["status"]
        self.message: str = facts["message"]
        self.best: Row | None = facts["best"] and _row(source, facts["best"]["index"], facts["best"])
        self.neighbour: Row | None = facts["neighbour"] and _row(
            source, facts["neighbour"]["index"], facts["neighbour"]
        )

    def _answer(self) -> Row:
        if self.status != "ok" or self.best is None:
            error = UnmetError(self.message)
            error.finding = self
            raise error
        return self.best

    @property
    def at(self) -> dict[str, Any]:
        """The key that was sought, with its value."""
        return self._answer().at

    @property
    def solution(self) -> Solution:
        """The whole solution at the answer."""
        solution = self._answer().solution
        assert solution is not None
        return solution

    def __getitem__(self, path: str) -> Number:
        return self.solution[path]

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--format json`."""
        return dict(self._source.json("json"))

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


class Findings(Drawable):
    """The answers of a search for each row of a table. `to_pandas` has them beside the table's columns."""

    _KEPT = (*Drawable._KEPT, "answers")

    @property
    def answers(self) -> list[float | None]:
        """The value of the key for each row, or None where there is none. A whole one is an int."""
        return list(self._source.json("answers"))

    def __len__(self) -> int:
        return len(self.answers)
