"""Command-line options, derived from a workspace's settings."""

import argparse
import json
from typing import Any

from gpuvis.errors import GpuvisError
from gpuvis.shells.figure_options import FigureOptions
from gpuvis.view.fields import REPEATED, flag_of, from_option, shape_of, to_text
from gpuvis.view.settings import Settings, about

_PREFIX = "setting:"
_FIGURE_PLACEHOLDERS = {"panel": "NAME", "size": "WxH", "font": "NAME", "camera": "A,E"}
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
        if not (flag := flag_of(name, field)):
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
            options["action"] = "append" if shape.kind in REPEATED else "store"
        groups[title].add_argument(flag, **options)

    text = "Any setting, by its name in a saved state, as zoom='{\"time\":[0,5]}'. Repeatable."
    groups["view"].add_argument(
        "--setting", action="append", default=[], metavar="NAME=JSON", help=text
    )


def given_settings(arguments: argparse.Namespace, model: type[Settings]) -> dict[str, Any]:
    """Return the settings that were typed, for the model to validate."""
    given = {}
    for key, value in vars(arguments).items():
        if key.startswith(_PREFIX):
            name = key.removeprefix(_PREFIX)
            given[name] = from_option(shape_of(model.model_fields[name]), value)

    for pair in getattr(arguments, "setting", ()):
        name, _, text = pair.partition("=")
        try:
            given[name.replace("-", "_")] = json.loads(text)
        except (ValueError, RecursionError):
            raise GpuvisError(
                f"--setting {pair[:80]} should have the form NAME=JSON, with text in double quotes."
            ) from None
    return given


def add_figure_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("figure")
    for name, field in FigureOptions.model_fields.items():
        kind = shape_of(field).kind
        options: dict[str, Any] = {"help": about(field).help}
        if kind == "switch":
            options["action"] = argparse.BooleanOptionalAction
        else:
            options["action"] = "append" if kind == "names" else "store"
            options["metavar"] = _FIGURE_PLACEHOLDERS.get(name, "X" if kind == "number" else "TEXT")
        group.add_argument("--" + name.replace("_", "-"), **options)


def given_figure_options(arguments: argparse.Namespace) -> FigureOptions:
    typed = {name: getattr(arguments, name) for name in FigureOptions.model_fields}
    return FigureOptions.checked({name: text for name, text in typed.items() if text is not None})
