"""The present view as a command, or as Python, with only the settings that are not the defaults."""

import json
import os
import pprint
import shlex
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from gpuvis.errors import GpuvisError
from gpuvis.shells.figure_options import FigureOptions
from gpuvis.view.fields import flag_of, from_option, shape_of, to_text
from gpuvis.view.settings import Frozen, Item
from gpuvis.view.workspace import Workspace

Spelling = Callable[[Path], str]  # how a path is written

_WIDTH = 88


def from_here(path: Path) -> str:
    """Spell a path from the current folder if it lies inside, and else in full."""
    full = Path(os.path.abspath(path))
    if not full.is_relative_to(Path.cwd()):
        return str(full)
    inside = str(full.relative_to(Path.cwd()))
    return os.path.join(".", inside) if inside.startswith(("-", "~")) else inside


def as_command(
    workspace: Workspace[Any, Any],
    output: str,
    options: FigureOptions,
    spell: Spelling = from_here,
) -> str | None:
    """Return the command that saves this view as `output`, or None if the data has no files."""
    if not all(isinstance(source, Path) for source in workspace.sources):
        return None

    words = ["gpuvis", workspace.name, *map(spell, workspace.sources)]
    for name, value in _plain_settings(workspace, spell).items():
        words += _setting_words(workspace, name, value)
    for name, value in options.model_dump(exclude_defaults=True).items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool):
            words.append(flag if value else f"--no-{flag[2:]}")
        else:
            words += _option(flag, value if isinstance(value, tuple) else [to_text(value)])
    words += _option("--save", [output])
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def as_python(
    workspace: Workspace[Any, Any],
    output: str,
    options: FigureOptions,
    spell: Spelling = from_here,
) -> str:
    """Return a script that saves this view as `output`. Data without a file is called `data`."""
    sources = []
    for number, source in enumerate(workspace.sources, 1):
        variable = "data" if len(workspace.sources) == 1 else f"data_{number}"
        sources.append(repr(spell(source)) if isinstance(source, Path) else variable)

    settings = {"workspace": workspace.name, **_plain_settings(workspace, spell)}
    figure = {
        name: value[0] if isinstance(value, tuple) and len(value) == 1 else value
        for name, value in options.model_dump(exclude_defaults=True).items()
    }
    opening = _call("view = gpuvis.open", sources, settings)
    return f"import gpuvis\n\n{opening}\n{_call('view.save', [repr(output)], figure)}\n"


def _call(function: str, arguments: Sequence[str], keywords: Mapping[str, Any]) -> str:
    parts = list(arguments)
    for name, value in keywords.items():
        literal = pprint.pformat(
            value, width=_WIDTH - 6 - len(name), compact=True, sort_dicts=False
        )
        parts.append(f"{name}=" + literal.replace("\n", "\n" + " " * (len(name) + 5)))

    line = f"{function}({', '.join(parts)})"
    if len(line) <= _WIDTH:
        return line
    return "".join([f"{function}(\n", *(f"    {part},\n" for part in parts), ")"])


def _plain_settings(workspace: Workspace[Any, Any], spell: Spelling) -> dict[str, Any]:
    """Return the settings that must be stated, as JSON would hold them."""
    stated = {}
    for name in workspace.stated_settings():
        value = getattr(workspace.settings, name)
        stated[name] = _plain(value, spell)
    return stated


def _plain(value: Any, spell: Spelling) -> Any:
    if isinstance(value, Path):
        return spell(value)
    if isinstance(value, Frozen):
        brief = value.model_dump(mode="json", exclude_defaults=True)
        with suppress(GpuvisError):
            if type(value).checked(brief) == value:
                return brief
        return value.model_dump(mode="json")
    if isinstance(value, Mapping):
        return {key: _plain(item, spell) for key, item in value.items()}
    return [_plain(item, spell) for item in value] if isinstance(value, tuple) else value


def _setting_words(workspace: Workspace[Any, Any], name: str, plain: Any) -> list[str]:
    """Use the setting's own option if it reads back as the very same value, and else JSON."""
    model = workspace.settings_type
    field = model.model_fields[name]
    flag = flag_of(name, field)
    shape = shape_of(field)
    if flag and isinstance(plain, bool):
        return [flag if plain else f"--no-{flag[2:]}"]

    settings = workspace.settings
    wanted = settings.replace(**{name: plain})
    for texts in _spellings(shape.kind, getattr(settings, name), plain):
        repeated = shape.kind in ("items", "paths", "names", "numbers", "pairs")
        with suppress(GpuvisError):
            read = from_option(shape, texts if repeated else texts[0]) if texts else None
            if flag and texts and settings.replace(**{name: read}) == wanted:
                return _option(flag, texts)

    return ["--setting", f"{name}={json.dumps(plain, ensure_ascii=False, separators=(',', ':'))}"]


def _spellings(kind: str, value: Any, plain: Any) -> Iterator[list[str]]:
    """Yield ways to type a value, each as the texts that follow its option, the plainest first."""
    if plain is None:
        return
    if kind == "paths":
        yield plain
    elif kind == "items":
        items: Sequence[Item] = value
        yield [item.typed() for item in items]
        for joint in ("=", ":"):
            yield [joint.join(map(to_text, entry.values())) for entry in plain]
    elif kind == "pairs":
        yield [f"{key}={to_text(item)}" for key, item in plain.items()]
    elif isinstance(plain, list):
        joint = ":" if kind == "range" else ","
        yield [joint.join(map(to_text, plain))]
        yield [joint.join(map(str, plain))]
    else:
        yield [to_text(plain)]
        yield [str(plain)]


def _option(flag: str, texts: Sequence[str]) -> list[str]:
    words = []
    for text in texts:
        words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words
