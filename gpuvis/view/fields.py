"""What kind of value a settings field holds, and how that value is typed as text."""

import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic.fields import FieldInfo

from gpuvis.errors import GpuvisError
from gpuvis.view.settings import COLOUR_PATTERN, Item, about

Kind = Literal[
    "switch", "choice", "integer", "number", "text", "colour", "path",
    "range", "names", "numbers", "paths", "pairs", "items",
]  # fmt: skip


REPEATED = ("items", "pairs", "names", "numbers", "paths")  # their options may be given many times


class Shape(NamedTuple):
    kind: Kind
    optional: bool
    choices: tuple[str, ...] = ()


def shape_of(field: FieldInfo) -> Shape:
    annotation: Any = field.annotation
    optional = typing.get_origin(annotation) in (types.UnionType, typing.Union)
    if optional:
        annotation = typing.get_args(annotation)[0]

    origin = typing.get_origin(annotation)
    arguments = typing.get_args(annotation)
    extras = [*field.metadata, *(arguments[1:] if origin is Annotated else ())]
    if any(getattr(extra, "pattern", None) == COLOUR_PATTERN for extra in extras):
        return Shape("colour", optional)
    if origin is Literal:
        return Shape("choice", optional, arguments)
    if origin is dict:
        return Shape("pairs", optional)
    if origin is tuple:
        if arguments[-1] is not Ellipsis:
            return Shape("range", optional)
        if typing.get_origin(arguments[0]) is Literal:
            return Shape("names", optional, typing.get_args(arguments[0]))
        if isinstance(arguments[0], type) and issubclass(arguments[0], Item):
            return Shape("items", optional)
        lists: dict[Any, Kind] = {int: "numbers", float: "numbers", Path: "paths"}
        return Shape(lists.get(arguments[0], "names"), optional)

    kinds: dict[Any, Kind] = {bool: "switch", int: "integer", float: "number", Path: "path"}
    return Shape(kinds.get(annotation, "text"), optional)


def flag_of(name: str, field: FieldInfo) -> str | None:
    """Return a field's command-line option, if it has one."""
    meta = about(field)
    if not meta.flag or meta.role == "transient":
        return None
    word = meta.flag if isinstance(meta.flag, str) else name.replace("_", "-")
    return "--" + word.removeprefix("--")


def from_option(shape: Shape, given: Any) -> Any:
    """Turn what was typed after an option, once or many times, into a value to validate."""
    if shape.kind in ("items", "paths", "switch"):
        return given
    return from_text(shape, ",".join(given) if shape.kind in REPEATED else given)


def from_text(shape: Shape, text: str) -> Any:
    """Turn typed text into a value for the model to validate."""
    text = text.strip()
    automatic = text == "auto" and shape.kind in ("integer", "number", "range")
    if shape.optional and (automatic or not text):
        return None

    parts = [
        part.strip() for part in text.split(";" if shape.kind == "paths" else ",") if part.strip()
    ]
    if shape.kind == "range":
        return text.replace(":", " ").replace(",", " ").split()
    if shape.kind in ("names", "numbers", "paths"):
        return parts
    if shape.kind == "pairs":
        if not all("=" in part for part in parts):
            raise GpuvisError(f"{text!r} should have the form NAME=VALUE.")
        return {
            name.strip(): value.strip()
            for name, _, value in (part.rpartition("=") for part in parts)
        }
    return text


def to_text(value: Any) -> str:
    """Spell a value so that `from_text` reads it back."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={to_text(item)}" for name, item in value.items())
    if isinstance(value, tuple | list):
        return ("; " if value and isinstance(value[0], Path) else ", ").join(map(to_text, value))
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
