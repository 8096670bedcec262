"""`gpuvis WORKSPACE` and `gpuvis open`: arguments, to a workspace, to a shell."""

import argparse
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis import catalogue
from gpuvis.cli.common import Parser, add_backend, add_limits
from gpuvis.cli.options import (
    add_figure_options,
    add_settings,
    given_figure_options,
    given_settings,
)
from gpuvis.cli.serve import add_server, serve
from gpuvis.cli.terminal import say
from gpuvis.errors import GpuvisError
from gpuvis.shells.figure_options import FigureOptions, parse_size
from gpuvis.shells.formats import check_figure_name
from gpuvis.view.settings import Settings

if TYPE_CHECKING:
    from gpuvis.shells.web.server import WebShell
    from gpuvis.view.workspace import Workspace

_ANY_OUTPUT = ("panel", "size", "density")  # figure options that go without --save too

Opener = Callable[..., "Workspace[Any, Any]"]


def add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    if command == "open":
        _add_common(parser, "+", "Files, folders or a saved state.")
        model = _model_for_open(parser.get_default("words"))
    else:
        _add_common(parser, "*", "Files, folders or a saved state. None: the sample.")
        model = catalogue.settings_type(command)
    parser.set_defaults(model=model)
    add_settings(parser, model)


def _add_common(parser: argparse.ArgumentParser, count: str, text: str) -> None:
    parser.add_argument("paths", nargs=count, type=Path, metavar="PATH", help=text)
    output = parser.add_argument_group(
        "output", "Without one of these, the workspace opens in the browser."
    )
    output.add_argument("--window", action="store_true", help="Open a local window.")
    text = "Write a figure (.png, .svg, .pdf), a movie (.mp4, .webm, .gif) or a report (.html)."
    output.add_argument("--save", type=Path, metavar="FILE", help=text)
    output.add_argument(
        "--export", type=Path, metavar="DIR", help="Write result tables as CSV, and meshes as .vtp."
    )
    output.add_argument("--json", action="store_true", help="Print the results as one JSON object.")
    output.add_argument(
        "--save-state", type=Path, metavar="FILE", help="Write the state, for `gpuvis open FILE`."
    )
    add_figure_options(parser)
    add_server(parser)
    add_backend(parser)
    add_limits(parser)


def _model_for_open(words: list[str]) -> type[Settings]:
    """The paths decide which workspace's options may follow them."""
    common = Parser(prog="gpuvis open", add_help=False, allow_abbrev=False)
    _add_common(common, "*", "")
    add_settings(common, Settings)
    known, others = common.parse_known_args(words)
    if not (others or known.setting) or not known.paths:
        return Settings
    from gpuvis.opening import recognise

    # The rest may be values of unknown options.
    paths = list(filter(os.path.exists, known.paths)) or known.paths
    return catalogue.settings_type(recognise(paths, given_settings(known, Settings)))


def run(arguments: argparse.Namespace) -> None:
    from gpuvis.files.access import readable
    from gpuvis.opening import open_workspace

    given = given_settings(arguments, arguments.model)
    arguments.model.checked(given)
    options = given_figure_options(arguments)
    idle = [name for name in options.model_dump(exclude_defaults=True) if name not in _ANY_OUTPUT]
    if idle and not arguments.save:
        raise GpuvisError(f"--{idle[0].replace('_', '-')} is for a figure. Add --save FILE.")
    for path in arguments.paths:
        if not os.path.isdir(path):
            readable(path)

    def opener(settings: Mapping[str, Any] = given) -> "Workspace[Any, Any]":
        kind = None if arguments.command == "open" else arguments.command
        return open_workspace(kind, arguments.paths, settings)

    if arguments.save or arguments.export or arguments.json or arguments.save_state:
        if arguments.window:
            raise GpuvisError(
                "--window cannot be combined with --save, --export, --json or --save-state."
            )
        _write(arguments, options, opener)
    elif arguments.window:
        _show_window(options, opener)
    else:
        serve(arguments, lambda shell: _open_in_page(shell, arguments.paths, given, opener))


def _tell_notes(workspace: "Workspace[Any, Any]") -> None:
    for text in workspace.notes:
        say(f"note: {text}")


def _write(arguments: argparse.Namespace, options: FigureOptions, opener: Opener) -> None:
    from gpuvis.shells.results import export, results
    from gpuvis.state import save_state
    from gpuvis.view.graphics import require_canvas

    if arguments.save:
        check_figure_name(arguments.save)
        state = arguments.save_state and os.path.abspath(arguments.save_state)
        if state == os.path.abspath(arguments.save):
            raise GpuvisError(
                f"--save and --save-state both name {arguments.save}. Give each its own file."
            )
        require_canvas()

    workspace = opener()
    if arguments.save:
        from gpuvis.shells.saving import save

        for text in save(workspace, arguments.save, options):
            workspace.add_note(text)
    if arguments.export:
        export(workspace, arguments.export)
    if arguments.save_state:
        save_state(workspace, arguments.save_state)
    if arguments.json:
        print(json.dumps(results(workspace, options.panel_size()), allow_nan=False))
    _tell_notes(workspace)


def _show_window(options: FigureOptions, opener: Opener) -> None:
    from gpuvis.view.graphics import require_window

    size = parse_size(options.size) if options.size else None
    if size and size.unit != "px":
        raise GpuvisError(f"A window's size is in pixels, as in 1400x860, and cannot be {size}.")

    require_window()
    from gpuvis.shells.window.window import show_window

    workspace = opener()
    _tell_notes(workspace)
    show_window(workspace, size and (round(size.width), round(size.height)), options.density)


def _open_in_page(
    shell: "WebShell", paths: list[Path], given: Mapping[str, Any], opener: Opener
) -> None:
    from gpuvis.files.roles.preview import Question
    from gpuvis.opening import Ambiguous

    try:
        _tell_notes(shell.open(opener, paths, given))
    except (Ambiguous, Question) as error:  # the page asks
        say(str(error))
