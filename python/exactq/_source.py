"""The way to an object of the library."""

from __future__ import annotations

import json
from typing import Any

from . import _native
from ._errors import Error, from_json

_encode = json.JSONEncoder(ensure_ascii=False).encode
# These take microseconds, which is less than a thread does to start.
_QUICK = {"facts", "solution"}


class Source:
    """A native object, and the texts that it has given.

    A pickle holds those texts, and the call that makes the object again if anything else is asked of it.
    """

    def __init__(self, handle: _native.Handle, origin: tuple[Source | None, str, dict[str, Any]] | None) -> None:
        self._handle: _native.Handle | None = handle
        self.origin = origin
        self.texts: dict[tuple[str, str], str] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_handle": None}

    @property
    def is_live(self) -> bool:
        return self._handle is not None

    def handle(self) -> _native.Handle:
        if self._handle is None:
            assert self.origin is not None
            self._handle = make(*self.origin).handle()
        return self._handle

    def text(self, method: str, name: str = "") -> str:
        if (method, name) not in self.texts:
            self.texts[method, name] = self.ask(method, {"name": name})
        return self.texts[method, name]

    def json(self, method: str, name: str = "") -> Any:
        return json.loads(self.text(method, name))

    def ask(self, method: str, request: dict[str, Any]) -> str:
        text = _call(self.handle(), method, request)
        assert isinstance(text, str)
        return text


def make(parent: Source | None, method: str, request: dict[str, Any]) -> Source:
    handle = _call(parent.handle() if parent else _native.Handle(), method, request)
    assert isinstance(handle, _native.Handle)
    return Source(handle, (parent, method, request))


def _call(handle: _native.Handle, method: str, request: dict[str, Any]) -> str | _native.Handle:
    try:
        return (handle.look if method in _QUICK else handle.call)(method, _encode(request) if request else "{}")
    except _native.Refusal as refusal:
        error = from_json(json.loads(refusal.args[0]))
    except RuntimeError as fault:
        error = Error(str(fault))
    # Raised here, it has no native exception as its context, which Dask would try to pickle too.
    raise error
