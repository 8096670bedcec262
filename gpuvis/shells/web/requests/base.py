"""How a request is declared and checked, and the types of its arguments."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field, ValidationError, validate_call

from gpuvis.errors import GpuvisError
from gpuvis.shells.web.tabs import Tabs
from gpuvis.shells.web.transfer import Transfers

Name = Annotated[str, Field(max_length=4096)]
Count = Annotated[int, Field(ge=0, le=10**9)]

_ALLOWED: dict[str, Callable[..., Any]] = {}


def request(method: Callable[..., Any]) -> Callable[..., Any]:
    _ALLOWED[method.__name__] = validate_call(
        config=ConfigDict(allow_inf_nan=False, defer_build=True)
    )(method)
    return method


class RequestGroup:
    """These run on the engine's thread, where files outside the root cannot be reached."""

    def __init__(self, tabs: Tabs, root: Path, transfers: Transfers) -> None:
        self._tabs = tabs
        self._root = root
        self._transfers = transfers

    def answer(self, name: object, arguments: object) -> Any:
        if not isinstance(name, str) or name not in _ALLOWED or not isinstance(arguments, dict):
            raise GpuvisError("The server does not know that request.")
        try:
            return _ALLOWED[name](self, **{str(key): value for key, value in arguments.items()})
        except ValidationError as error:
            raise GpuvisError(
                f"The request '{name}' is not valid: {error.errors()[0]['msg']}."
            ) from None
