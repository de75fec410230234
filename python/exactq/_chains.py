"""Markov chains from matrices."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from ._model import Model
from ._options import Options
from ._solution import Solution

# A matrix with more entries goes through a file, which is read in a tenth of the memory.
MAX_INLINE_ENTRIES = 200_000


def _solve(keys: dict[str, Any]) -> Solution:
    options: Any = {name: keys.pop(name) for name in list(keys) if name in Options.__annotations__}
    return Model(**keys).solve(**options)


def solve_ctmc(generator: Any, **keywords: Any) -> Solution:
    """Solves a finite chain: a generator or a stochastic matrix, as a SciPy sparse matrix, an array or a list of rows.

    The keywords are other keys of the `ctmc` model, such as `labels`, `rewards` and `initial`, and the options of a
    solve, such as `at_time` and `until`. The stationary vector is the result's `distribution`.
    """
    if getattr(generator, "nnz", 0) <= MAX_INLINE_ENTRIES:
        return _solve({"model": "ctmc", "generator": generator, **keywords})
    from scipy.io import mmwrite

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "generator.mtx")
        mmwrite(str(file), generator, symmetry="general")
        return _solve({"model": "ctmc", "file": file, **keywords})


def solve_qbd(*, down: Any, local: Any, up: Any, first_local: Any, **keywords: Any) -> Solution:
    """Solves a quasi-birth-death chain from its repeating blocks and the block within level 0.

    The keywords are `first_up` and `first_down`, which default to `up` and `down`, and the options of a solve.
    """
    blocks = {"down": down, "local": local, "up": up, "first_local": first_local}
    return _solve({"model": "qbd", **blocks, **{key: value for key, value in keywords.items() if value is not None}})
