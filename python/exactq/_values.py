"""Python's numbers, arrays and laws as the values of a model file. NumPy, SciPy and pandas are never imported."""

from __future__ import annotations

import json
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ._errors import InputError

LAW_KEYS = {"size", "duration", "patience", "gaps"}
SCIPY_LAWS = "expon, erlang, gamma, weibull_min, lognorm, uniform, pareto and truncpareto"
# The share of a row's rates by which its sum may be off, as in a model file.
ROUNDING = 0.005


def is_list(value: Any) -> bool:
    return isinstance(value, list)


def plain(value: Any, key: str = "") -> Any:
    """What JSON can hold. A number that it would round is text. `key` says whether an array means samples."""
    kind = type(value)
    if value is None or kind is int or kind is str or kind is bool:
        return value
    if kind is float:
        return value if math.isfinite(value) else str(value)
    if isinstance(value, (Fraction, Decimal)):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping) and not hasattr(value, "tocoo"):
        return table(value)
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return plain(scipy_law(value))
    if hasattr(value, "_as_law"):
        return value._as_law()
    if isinstance(value, numbers.Real) and not hasattr(value, "dtype"):
        return int(value) if isinstance(value, numbers.Integral) else plain(float(value))
    items = unpacked(value, key)
    if not is_list(items):
        return plain(items)
    steps = key.split(".")
    if steps[-1] in LAW_KEYS or steps[-2:-1] == ["parts"]:
        return {"dist": "samples", "values": [plain(item) for item in items]}
    return [plain(item, "parts.0" if steps[-1] == "parts" else "") for item in items]


def unpacked(value: Any, key: str = "") -> Any:
    """An array or any other sequence as a list, and a NumPy scalar as Python's."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "dtype") and hasattr(value, "tolist"):
        if value.dtype.kind in "mM":
            cure = "divide differences of times by one unit, such as numpy.timedelta64(1, 's')"
            raise InputError("dates and durations have no unit here", key or None, cure)
        # The shortest decimal of a float32 is that of its own precision.
        return (value.astype(str) if value.dtype.kind == "f" and value.dtype.itemsize != 8 else value).tolist()
    if isinstance(value, str):
        return "".join(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    cure = f"give a number, a word, a list or a dict; a law may also be samples, or SciPy's frozen {SCIPY_LAWS}"
    raise InputError(f"a value of type {type(value).__name__} cannot be used", key or None, cure)


def table(keys: Mapping[Any, Any]) -> dict[str, Any]:
    """`class_` and `continue_` stand for the keys that Python reserves."""
    entries = {}
    for name, value in keys.items():
        key = str(name)[:-1] if name in ("class_", "continue_") else str(name)
        if key == "generator" and hasattr(value, "tocoo") and "dist" not in keys:
            entries["transitions"] = transitions(value)
        else:
            entries[key] = plain(value, key)
    return entries


def changes(keys: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(key, json.dumps(value, ensure_ascii=False)) for key, value in table(keys).items()]


def cell(value: Any, key: str = "") -> str:
    """As on the command line, where a word needs no quotes."""
    if type(value) is float or type(value) is int:
        return repr(value)
    value = plain(value, key)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def scipy_law(frozen: Any) -> dict[str, Any]:
    name = frozen.dist.name
    if name not in SCIPY_LAWS.replace(" and", ",").split(", "):
        raise InputError(f"exactq has no law like scipy.stats.{name}", None, f"use samples of it, or {SCIPY_LAWS}")
    shapes = (frozen.dist.shapes or "").replace(",", " ").split()
    given = {"loc": 0, "scale": 1, **dict(zip([*shapes, "loc", "scale"], frozen.args)), **frozen.kwds}
    try:
        loc, scale, *shape = (Fraction(cell(given[key])) for key in ["loc", "scale", *shapes])
        if name == "uniform":
            return {"dist": "uniform", "min": loc, "max": loc + scale}
        law = _unshifted_law(name, scale, shape)
    except (ValueError, ArithmeticError):
        law = None
    if law is None or min([scale, *shape]) <= 0:
        raise InputError(
            f"this scipy.stats.{name} has no finite mean", None, "give one positive number for each parameter"
        )
    if loc != 0:
        raise InputError(
            f"this scipy.stats.{name} is shifted by loc={float(loc):g}",
            None,
            "give its size as scale=…, and leave loc at 0",
        )
    return law


def _unshifted_law(name: str, scale: Fraction, shape: list[Fraction]) -> dict[str, Any]:
    if name == "expon":
        return {"dist": "exp", "mean": scale}
    if name in ("gamma", "erlang"):
        return {"dist": "gamma", "shape": shape[0], "mean": shape[0] * scale}
    if name == "weibull_min":
        return {"dist": "weibull", "shape": shape[0], "mean": scale * math.gamma(1 + 1 / shape[0])}
    if name == "lognorm":
        return {"dist": "lognormal", "mean": scale * math.exp(shape[0] ** 2 / 2), "scv": math.expm1(shape[0] ** 2)}
    return {"dist": "pareto", "shape": shape[0], "min": scale, **({"max": scale * shape[1]} if shape[1:] else {})}


def transitions(sparse: Any) -> list[list[Any]]:
    """A sparse generator, stochastic matrix or matrix of rates as `[from, to, rate]`, once its rows are checked."""
    if len(sparse.shape) != 2 or sparse.shape[0] != sparse.shape[1]:
        raise InputError(f"the matrix has the shape {sparse.shape}", "generator", "give a square one")
    matrix = sparse.tocsr().tocoo()
    diagonal = matrix.diagonal()
    is_generator = bool((diagonal < 0).any())
    target, sizes = (0, abs(diagonal)) if is_generator else (1, 1)
    ones = diagonal * 0 + 1
    rows, columns = (abs(sums - target) <= ROUNDING * sizes for sums in (matrix @ ones, matrix.T @ ones))
    if columns.all() and not rows.all():
        raise InputError(f"its columns sum to {target}, and not its rows", "generator", "transpose it")
    if diagonal.any() and not rows.all():
        cure = "row i holds the rates, or the probabilities, out of state i"
        raise InputError(f"row {rows.argmin()} does not sum to {target}", "generator", cure)
    entries = zip(matrix.row.tolist(), matrix.col.tolist(), plain(matrix.data))
    listed = [[source, to, rate] for source, to, rate in entries if source != to or not is_generator]
    named = {state for entry in listed for state in entry[:2]}
    return listed + [[state, state, 0] for state in range(matrix.shape[0]) if state not in named]
