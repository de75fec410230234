"""A model, and what can be asked of it."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, overload

from ._errors import InputError
from ._options import Options, Real, flags
from ._solution import Solution
from ._source import Source, make
from ._studies import Finding, Findings, Sweep
from ._values import cell, changes, is_list, table, unpacked

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Model:
    """A queueing model or Markov chain that has been read and checked. It never changes.

    It is made from the path of a model file, from a dict with the same keys, or from keywords alone. Keywords change
    the file or the dict as `KEY=VALUE` does on the command line, and None removes a key.

    A law is a dict, an array of samples, or a frozen law of `scipy.stats`. A float stands for its shortest decimal.
    """

    def __init__(self, source: str | os.PathLike[str] | Mapping[str, Any] | None = None, /, **keys: Any) -> None:
        request: dict[str, Any] = {"changes": changes(keys)}
        if isinstance(source, Mapping):
            request["text"] = json.dumps(table(source), ensure_ascii=False)
        elif isinstance(source, (str, os.PathLike)):
            request["file"] = os.fsdecode(source)
        elif source is not None:
            raise InputError(f"a {type(source).__name__} is not a model", None, "give a path, a dict, or keywords")
        self._adopt(make(None, "read", request))

    def _adopt(self, source: Source) -> Model:
        # The model as understood makes it again, without the file or the model that it came from.
        source.origin = (None, "read", {"text": source.text("json")})
        self._source = source
        return self

    def replace(self, keys: Mapping[str, Any] | None = None, /, **more: Any) -> Model:
        """The same model with some keys changed. A dict can hold dotted ones, such as `{"size.mean": 2}`."""
        request = {"changes": changes({**(keys or {}), **more})}
        return object.__new__(type(self))._adopt(make(self._source, "replace", request))

    def to_dict(self) -> dict[str, Any]:
        """The model as understood, in the keys of the model file."""
        return dict(self._source.json("json"))

    def solve(self, **options: Unpack[Options]) -> Solution:
        """Solves the model, with the options of `exactq solve`. It never simulates."""
        return Solution(make(self._source, "solve", {"flags": flags(options)} if options else {}))

    def verify(
        self,
        *,
        jobs: Real | None = None,
        seed: int | None = None,
        no_solve: bool = False,
        replay: bool = False,
        **options: Unpack[Options],
    ) -> Solution:
        """Solves and simulates. The result has the paths `simulation.…` too, and a `verdict`."""
        words = flags({"jobs": jobs, "seed": seed, "no_solve": no_solve, "replay": replay, **options})
        return Solution(make(self._source, "verify", {"flags": words}))

    def sweep(
        self,
        over: Mapping[str, Iterable[Any]],
        *,
        y: str | Iterable[str] = (),
        verify: bool = False,
        simulate: bool = False,
        jobs: Real | None = None,
        seed: int | None = None,
        **options: Unpack[Options],
    ) -> Sweep:
        """Solves every combination of some keys' values, on all cores. A point that is refused does not end it.

        Each key has a list of values, or a range as the command takes it, such as "0.5:0.999:heavy:20". `y` chooses the
        paths of its tables and its plot.
        """
        if not isinstance(over, Mapping) or not over:
            raise InputError("no key is swept", "over", 'give a dict such as {"load": [0.5, 0.9]}')
        axes = [
            (key, [], values)
            if isinstance(values, str)
            else (key, [cell(one, key) for one in _listed(values, key)], None)
            for key, values in over.items()
        ]
        words = flags({"y": y, "verify": verify, "simulate": simulate, "jobs": jobs, "seed": seed, **options})
        return Sweep(make(self._source, "sweep", {"over": axes, "flags": words}))

    @overload
    def find(
        self,
        *,
        where: str | Iterable[str],
        least: str | None = None,
        greatest: str | None = None,
        each: None = None,
        y: str | Iterable[str] = (),
        **options: Unpack[Options],
    ) -> Finding: ...

    @overload
    def find(
        self,
        *,
        where: str | Iterable[str],
        least: str | None = None,
        greatest: str | None = None,
        each: os.PathLike[str] | Iterable[Any],
        y: str | Iterable[str] = (),
        **options: Unpack[Options],
    ) -> Findings: ...

    def find(
        self,
        *,
        where: str | Iterable[str],
        least: str | None = None,
        greatest: str | None = None,
        each: Any = None,
        y: str | Iterable[str] = (),
        **options: Unpack[Options],
    ) -> Finding | Findings:
        """The least or the greatest value of a key that meets conditions such as "mean_wait <= 15".

        While the key moves, the arrival rate stays that of this model. Without an answer it raises `UnmetError`.

        `each` searches once for each row of a table, on all cores: a file, a DataFrame, a dict of columns or a list of
        dicts. Columns that are named after keys set them, and the others are carried along. `y` adds result paths.
        """
        words = flags({"least": least, "greatest": greatest, "where": where, "y": y, **options})
        if each is not None:
            return Findings(make(self._source, "each", {"flags": words, **_periods(each)}))
        finding = Finding(make(self._source, "find", {"flags": words}))
        finding._answer()
        return finding

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(frozenset(self.to_dict()))

    def __repr__(self) -> str:
        text = repr(self.to_dict())
        return f"exactq.Model({text if len(text) <= 2000 else text[:2000] + '…'})"


def _listed(values: Any, key: str) -> list[Any]:
    is_sequence = isinstance(values, Iterable) and not isinstance(values, Mapping)
    if not is_sequence or not is_list(items := unpacked(values, key)):
        raise InputError("it has no list of values", key, "put them in a list")
    return list(items)


def _periods(each: Any) -> dict[str, Any]:
    if isinstance(each, (str, os.PathLike)):
        return {"file": os.fsdecode(each)}
    if hasattr(each, "reset_index"):
        is_counted = type(each.index).__name__ == "RangeIndex" and each.index.name is None
        each = each.reset_index(drop=is_counted) if each.ndim == 2 or not is_counted else each.to_frame()
    elif not isinstance(each, Mapping):
        rows = _listed(each, "each")
        if not all(isinstance(row, Mapping) for row in rows):
            raise InputError("it is not a table", "each", 'name its columns, as in {"arrival_rate": rates}')
        each = {name: [row.get(name, "") for row in rows] for name in {name: None for row in rows for name in row}}
    columns = [
        [_period_cell(value, str(name)) for value in _column(values, str(name))] for name, values in each.items()
    ]
    if len({len(column) for column in columns}) > 1:
        raise InputError("its columns differ in length", "each", "give each a value for every row")
    return {"header": [str(name) for name in each], "rows": list(zip(*columns))}


def _column(values: Any, name: str) -> list[Any]:
    is_time = getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M")
    return [str(time) for time in values] if is_time else _listed(values, name)


def _period_cell(value: Any, name: str) -> str:
    """A column that is only carried along may hold anything."""
    try:
        return "" if value is None else cell(value, name)
    except InputError:
        return str(value)
