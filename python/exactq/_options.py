"""Keywords as the flags of the command."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypedDict, Union

from ._values import cell, is_list, plain

Real = Union[int, float, Fraction, Decimal, str]


class Options(TypedDict, total=False):
    """The options of `exactq solve`, as keywords. One that the command lets repeat takes a value or a list."""

    digits: int | None
    exact: bool
    three_moments: bool
    distribution: int | None
    quantile: Real | Iterable[Real]
    tail: Real | Iterable[Real]
    at_size: Real | Iterable[Real]
    at_time: Real | Iterable[Real]
    until: int | str | Iterable[int | str]
    state: Iterable[int] | Iterable[Iterable[int]]
    max_memory: int | str | None
    max_time: Real | None


def flags(options: Mapping[str, Any]) -> list[str]:
    words = []
    for name, given in options.items():
        flag, value = "--" + name.replace("_", "-"), plain(given)
        if value is True:
            words.append(flag)
        elif value is not None and value is not False:
            values = value if is_list(value) else [value]
            if name == "state":
                states = values if all(map(is_list, values)) else [values]
                values = [",".join(map(cell, state)) for state in states]
            words += [f"{flag}={cell(value)}" for value in values]
    return words
