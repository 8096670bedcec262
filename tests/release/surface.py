"""All that a program may rely on, as lines of text. `python -m tests.release.surface` prints it."""

import importlib
import inspect
import io
import json
import typing
from contextlib import redirect_stdout

from pydantic import BaseModel

import gpuvis
from gpuvis.catalogue import WORKSPACES, settings_type
from gpuvis.cli.common import Parser
from gpuvis.cli.main import COMMANDS, main
from gpuvis.limits import LIMITS


def command_line():
    yield from (f"limit {name}" for name in LIMITS)
    for command, (module, _) in COMMANDS.items():
        parser = Parser()
        parser.set_defaults(command=command, words=[])
        importlib.import_module(f"gpuvis.cli.{module}").add_arguments(parser, command)

        yield f"command {command}"
        for action in parser._actions:
            for flag in action.option_strings:
                yield f"flag {command} {flag}"
                yield from (f"flag {command} {flag} {choice}" for choice in action.choices or ())


def settings():
    for name in WORKSPACES:
        yield from _fields(f"setting {name}", settings_type(name))


def _fields(prefix, kind):
    if typing.get_origin(kind) is typing.Literal:
        yield from (f"{prefix} = {choice}".strip() for choice in typing.get_args(kind))
    elif inspect.isclass(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield f"{prefix} {name}"
            yield from _fields(f"{prefix} {name}", field.annotation)
    else:
        for inner in typing.get_args(kind):
            yield from _fields(prefix, inner)


def python():
    members = {name: getattr(gpuvis, name) for name in gpuvis.__all__}
    for name, member in vars(gpuvis.Workspace).items():
        if not name.startswith("_"):
            members[f"Workspace.{name}"] = member

    for name, member in members.items():
        yield f"python {name}"
        if inspect.isfunction(member):
            for place, parameter in enumerate(inspect.signature(member).parameters.values()):
                positional = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
                yield f"python {name} {parameter.name}" + (f" at {place}" if positional else "")


def outputs(name):
    """Yield a sample's JSON keys, tables, panels and pages."""
    sample = gpuvis.open(workspace=name)
    yield from _keys(f"json {name}", sample.results())
    yield from (f"table {name} {table}" for table in sample.tables())
    yield from (f"panel {name} {panel}" for panel in sample.panels)
    yield from (f"page {name} {page}" for page in sample._inner.pages())


def doctor():
    with redirect_stdout(io.StringIO()) as printed:
        main(["doctor", "--json"])
    yield from _keys("json doctor", json.loads(printed.getvalue()))


def _keys(prefix, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{prefix} {key}"
            yield from _keys(f"{prefix} {key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(prefix, inner)


def surface():
    lines = {*command_line(), *settings(), *python(), *doctor()}
    return lines.union(*map(outputs, WORKSPACES))


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
