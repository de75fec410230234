"""From measurements to a law or a model."""

from __future__ import annotations

import os
from html import escape
from typing import Any

from ._errors import InputError
from ._model import Model
from ._options import Real, flags
from ._report import Plot
from ._solution import Number, Solution
from ._source import Source, make
from ._values import cell, is_list, unpacked


class Fit:
    """A fitted law, or the model of a job log. It can stand wherever a law does, and prints as a model file.

    `fit[path]` is a number of its `solution`, such as `samples.mean` or `fit.distance`.
    """

    def __init__(self, source: Source) -> None:
        self.solution = Solution(make(source, "solution", {}))
        self._toml, self._plot = source.text("table"), Plot(source.text("plot"))

    @property
    def law(self) -> dict[str, Any] | None:
        """The law as a dict, unless this is the fit of a job log."""
        law: dict[str, Any] | None = self.to_dict()["model"].get("size")
        return law

    @property
    def model(self) -> Model | None:
        """The model, if this is the fit of a job log."""
        return None if self.law else Model(self.to_dict()["model"])

    @property
    def notes(self) -> list[str]:
        """What a reader should know about the data and the fit."""
        return self.solution.notes

    def plot(self) -> Plot:
        """The tails of the samples and of the fit."""
        return self._plot

    def to_dict(self) -> dict[str, Any]:
        """What `exactq fit` prints with `--format json`."""
        return self.solution.to_dict()

    def _as_law(self) -> dict[str, Any]:
        if self.law is None:
            raise InputError("the fit of a job log is not a law", None, "use its model")
        return self.law

    def __getitem__(self, path: str) -> Number:
        return self.solution[path]

    def __repr__(self) -> str:
        return self._toml

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self._toml)}</pre>"


def fit(
    data: Any,
    *,
    phases: int | None = None,
    column: str | int | None = None,
    max_classes: int | None = None,
    max_time: Real | None = None,
) -> Fit:
    """Fits a phase-type law to an array of sizes or to a file's `column`, or a model to a job log.

    It matches three moments. With `phases` it fits the whole shape, by maximum likelihood.
    """
    words = flags({"phases": phases, "column": column, "max_classes": max_classes, "max_time": max_time})
    if isinstance(data, (str, os.PathLike)):
        return Fit(make(None, "fit", {"file": os.fsdecode(data), "flags": words}))
    samples = unpacked(data if column is None else data[column], "data")
    if not is_list(samples):
        raise InputError("it is not a list of sizes", "data", "give an array, a list, or the path of a file")
    return Fit(make(None, "fit", {"samples": [cell(sample) for sample in samples], "flags": words}))
