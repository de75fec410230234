"""What every result can be turned into."""

from __future__ import annotations

import io
import os
import re
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from ._options import flags
from ._source import Source

ROWS_IN_A_NOTEBOOK = 60


@dataclass(frozen=True)
class Plot:
    """A figure. It shows in a notebook."""

    svg: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the SVG file, whole or not at all."""
        with tempfile.TemporaryDirectory(dir=Path(path).parent) as folder:
            draft = Path(folder, "plot.svg")
            draft.write_text(self.svg, encoding="utf-8")
            draft.replace(path)

    def _repr_svg_(self) -> str:
        return self.svg


class Report:
    """A result, which prints as the command's table."""

    # The texts that a pickle holds.
    _KEPT: ClassVar[tuple[str, ...]] = ("table", "csv", "notes")

    def __init__(self, source: Source) -> None:
        self._source = source

    @property
    def notes(self) -> list[str]:
        """What a reader should know: fits, rescaled inputs, bounds that stood in."""
        return list(self._source.json("notes"))

    def to_csv(self) -> str:
        """What the command prints with `--format csv`."""
        return self._source.text("csv")

    def to_pandas(self) -> Any:
        """A DataFrame with the columns of the CSV form."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        # An older pandas misreads the last digit unless it is asked not to.
        is_old = [int(part) for part in pandas.__version__.split(".")[:2]] < [3, 1]
        precision: Any = {"float_precision": "round_trip"} if is_old else {}
        return pandas.read_csv(io.StringIO(self.to_csv()), keep_default_na=False, na_values=[""], **precision)

    def __repr__(self) -> str:
        return self._source.text("table") + "".join(f"note: {note}\n" for note in self.notes)

    def __getstate__(self) -> dict[str, Any]:
        for method in self._KEPT:
            self._source.text(method)
        return self.__dict__

    def _cells(self) -> Iterable[list[str]]:
        return (re.split(" {2,}", line) for line in self._source.text("table").splitlines())

    def _repr_html_(self) -> str:
        lines = []
        for index, cells in enumerate(self._cells()):
            if index > ROWS_IN_A_NOTEBOOK:
                lines.append("<tr><td>…</td></tr>")
                break
            tag = "td" if index else "th"
            lines.append("<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>")
        return f"<table>{''.join(lines)}</table>" + "".join(f"<p>{escape(note)}</p>" for note in self.notes)


class Drawable(Report):
    def plot(self, **style: Any) -> Plot:
        """Draws it as `--plot` does. The keywords are the command's, such as `title` and `y_scale="log"`."""
        return Plot(self._source.ask("plot", {"flags": flags(style)}))
