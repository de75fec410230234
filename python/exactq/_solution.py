"""The numbers of one solve."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

from ._report import Report


@dataclass(frozen=True)
class Number:
    """A computed number. It prints only the digits that are right.

    `value` is the nearest float, and `error` how far that may be from the truth. `kind` is "exact", "truncated",
    "fitted" or "simulated". `decimal` has the digits that were asked for, or else the right ones up to 17. `fraction`
    is the exact value where it is known.
    """

    value: float
    error: float
    kind: str
    decimal: Decimal
    fraction: Fraction | None = field(repr=False)
    _text: str = field(repr=False)

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        return self._text

    def __format__(self, form: str) -> str:
        return format(self.value, form) if form else self._text


class Solution(Report, Mapping[str, Number]):
    """A mapping from the paths of a result to its numbers. The step `metrics.` may be left out of a path."""

    _KEPT = (*Report._KEPT, "json", "facts", "distribution")

    # A pickle holds all its numbers.
    _numbers: dict[str, Number] | None = None

    def __getitem__(self, path: str) -> Number:
        if self._numbers is not None:
            owner, dot, name = str(path).rpartition(".")
            if number := self._numbers.get(str(path)) or self._numbers.get(f"{owner}{dot}metrics.{name}"):
                return number
        elif found := self._source.handle().number(str(path)):
            value, error, kind, decimal, text, parts = found
            fraction = Fraction(int(parts[0], 16), int(parts[1], 16)) if parts else None
            return Number(value, error, kind, Decimal(decimal.replace("infinite", "inf")), fraction, text)
        paths = self._source.json("paths")
        near = get_close_matches(str(path), [known.replace("metrics.", "") for known in paths[:1000]], n=1)
        raise KeyError(f"the result has no {path}" + (f"; did you mean {near[0]}?" if near else ""))

    def __iter__(self) -> Iterator[str]:
        yield from self._source.json("paths")

    def __len__(self) -> int:
        return len(self._source.json("paths"))

    @property
    def method(self) -> str:
        """The name of the method that was used, such as "qbd"."""
        return str(self._source.json("facts")["method"])

    @property
    def verdict(self) -> str | None:
        """Of `Model.verify`: "agrees", "disagrees", "inconclusive" or "unchecked"."""
        verdict: str | None = self._source.json("facts")["verdict"]
        return verdict

    @property
    def distribution(self) -> list[float]:
        """The values of `distribution.0`, `distribution.1` and so on."""
        return list(self._source.json("distribution"))

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--format json`."""
        return dict(self._source.json("json"))

    def __getstate__(self) -> dict[str, Any]:
        self._numbers = dict(self.items())
        # All that can be asked of it is kept, so the pickle needs neither the model nor the study.
        self._source.origin = None
        return super().__getstate__()

    def _cells(self) -> Iterable[list[str]]:
        yield ["path", "value", "kind"]
        if self.verdict:
            yield ["verdict", self.verdict, ""]
        for path, number in self.items():
            yield [path, str(number), number.kind]
