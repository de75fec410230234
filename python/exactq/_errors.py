"""What a call is refused with."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._studies import Finding


class Error(Exception):
    """Any refusal. It has a `cause`, and may have a `place` in the input and a `cure`."""

    def __init__(self, cause: str, place: str | None = None, cure: str | None = None) -> None:
        super().__init__(cause, place, cure)
        self.cause, self.place, self.cure = cause, place, cure

    def __str__(self) -> str:
        place = f"{self.place}: " if self.place else ""
        return place + self.cause + (f"\n  help: {self.cure}" if self.cure else "")


class InputError(Error, ValueError):
    """The input is malformed, or contradicts itself."""


class UnstableError(Error):
    """The model has no steady state."""


class LimitError(Error):
    """A limit on memory, time or accuracy would be passed, or no method applies."""


class UnmetError(Error):
    """A search has no answer. `finding.best` is the nearest that it came."""

    finding: Finding


def from_json(refusal: dict[str, Any]) -> Error:
    kind = {"input": InputError, "unstable": UnstableError, "limit": LimitError}[refusal["kind"]]
    # A dict is read as one line of JSON, which the user never saw.
    place = re.sub("^line 1(: |$)", "", refusal["place"] or "")
    return kind(refusal["cause"], place or None, refusal["cure"])
