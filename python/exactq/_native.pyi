from typing import final

__version__: str

class Refusal(Exception): ...  # noqa: N818

@final
class Handle:
    def look(self, method: str, request: str) -> str | Handle: ...
    def call(self, method: str, request: str) -> str | Handle: ...

def command(arguments: list[str]) -> int: ...
