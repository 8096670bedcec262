"""Command-line options, derived from a workspace's settings."""

import argparse
from typing import Any

from gpuvis.view.fields import from_text, shape_of, to_text
from gpuvis.view.settings import Settings, about

_PREFIX = "setting:"
_REPEATED = ("items", "pairs", "names", "numbers", "paths")
_PLACEHOLDERS = {
    "integer": "N",
    "number": "X",
    "path": "FILE",
    "paths": "FILE",
    "range": "LOW:HIGH",
    "names": "A,B",
    "numbers": "X,Y",
    "pairs": "NAME=VALUE",
    "colour": "#RRGGBB",
}


def add_settings(parser: argparse.ArgumentParser, model: type[Settings]) -> None:
    groups: dict[str, Any] = {}
    own_first = sorted(
        model.model_fields.items(), key=lambda item: item[0] in Settings.model_fields
    )
    for name, field in own_first:
        meta, shape = about(field), shape_of(field)
        if not meta.flag or meta.role == "transient":
            continue
        title = (meta.group or "view").lower()
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        text = meta.help or meta.label
        if shape.kind in ("items", "paths"):
            text += " Repeatable."
        elif shape.kind == "names" and shape.choices:
            text += f" From: {', '.join(shape.choices)}."
        if shape.kind != "items" and to_text(field.default):
            default = to_text(field.default)
            if shape.kind == "switch":
                default = "on" if field.default else "off"
            text += f" Default: {default}."
        options: dict[str, Any] = {
            "dest": _PREFIX + name,
            "default": argparse.SUPPRESS,
            "help": text.replace("%", "%%"),
        }
        if shape.kind == "switch":
            options["action"] = argparse.BooleanOptionalAction
        elif shape.kind == "choice":
            options["choices"] = shape.choices
        else:
            options["metavar"] = _PLACEHOLDERS.get(shape.kind, "TEXT")
            options["action"] = "append" if shape.kind in _REPEATED else "store"
        flag = meta.flag if isinstance(meta.flag, str) else name.replace("_", "-")
        groups[title].add_argument("--" + flag.removeprefix("--"), **options)


def given_settings(arguments: argparse.Namespace, model: type[Settings]) -> dict[str, Any]:
    """Return the settings that were typed, for the model to validate."""
    given = {}
    for key, value in vars(arguments).items():
        if key.startswith(_PREFIX):
            name = key.removeprefix(_PREFIX)
            shape = shape_of(model.model_fields[name])
            if shape.kind not in ("items", "paths", "switch"):
                value = from_text(shape, ",".join(value) if shape.kind in _REPEATED else value)
            given[name] = value
    return given
